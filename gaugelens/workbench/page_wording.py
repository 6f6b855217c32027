"""A message in the words of the page. The pipelines write theirs for someone at the command line."""

import re

from gaugelens.workbench.folder import CAPTURES, JOBS
from gaugelens.workbench.titles import OPTIONS
from pipelines.language import say

_FLAG = re.compile(r" ?(?<![\w-])--([a-z][a-z-]*[a-z])\b ?")
# Where the workbench put its copy of a file, as named from the working folder or from a job's.
_COPIES = re.compile(
    rf"(?:(?:{JOBS}[/\\][^/\\\n]+[/\\])?(?:\.\.[/\\])+)?\b{CAPTURES}[/\\](?:\d{{4}}-\d\d-\d\d-\d+|samples)[/\\]"
)
_NEW_PROFILE = ("“Scale › New camera profile”", "“比例 › 新建相机配置”")
# In order: whole remedies first, then the commands that are left.
_REMEDIES = {
    r"Give --pixel-size 5um; or .*? --camera camera\.json\.|请给出 --pixel-size 5um；.*? --camera camera\.json。": (
        "Type the pixel size, or choose a camera profile.",
        "请填写像素尺寸，或选择相机配置。",
    ),
    r", or use --workers 1|，或使用 --workers 1": ("", ""),
    r", with fewer --workers if memory is short|，内存不足时请减小 --workers": ("", ""),
    r" If it needs longer, raise --timeout\.|如确需更长时间，请增大 --timeout。": ("", ""),
    r"`?gaugelens scale`?(?: or `gaugelens grid`| 或 gaugelens grid)?": _NEW_PROFILE,
    r"`?gaugelens grid`?": (f"a grid's profile ({_NEW_PROFILE[0]})", f"网格标定板的配置（{_NEW_PROFILE[1]}）"),
    r"`?gaugelens markers`?": ("the PDF under “Scale”", "“比例”下方的 PDF"),
}


def in_page_words(message: str) -> str:
    """Flags and commands become the page's fields, and a dropped file has the name that the user gave it."""
    for pattern, wording in _REMEDIES.items():
        message = re.sub(pattern, say(*wording), message)
    message = _FLAG.sub(_field, _COPIES.sub("", message))
    return re.sub(r"(?<=[\u4e00-\u9fff]) (?=“|网格标定板)|(?<=[”）]) (?=[\u4e00-\u9fff])", "", message)


def _field(match: re.Match[str]) -> str:
    key = match[1].replace("-", "_")
    if key not in OPTIONS:
        return match[0]
    return say(match[0].replace(f"--{match[1]}", f"“{OPTIONS[key][0]}”"), f"“{OPTIONS[key][1]}”")

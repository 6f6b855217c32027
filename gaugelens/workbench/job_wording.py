"""A job's messages in the words of its form. They are written for someone who edits the TOML file."""

import re
from collections.abc import Iterator

from gaugelens.workbench import titles
from gaugelens.workbench.page_wording import in_page_words
from pipelines.jobs.fields import Section, section_of
from pipelines.jobs.laboratory import Standard
from pipelines.jobs.mistakes import FieldPath
from pipelines.language import current_language, say

_KEY = r"[a-z]+(?:[_.][a-z]+)*"
_HAN = "\u4e00-\u9fff"
# Each alternative is narrow, because a message also holds what the user typed: labels, file names, wrong values.
_MENTION = re.compile(
    rf"""(?<!\w)(?P<typed>'[^'\n]*')
    | (?P<verb>(?:\bset|\bneeds|\buse|设置?|用)\ )?
      (?<![\w./\\-])(?P<set>{_KEY})\ =\ (?P<value>"[^"\n]*"|\[\.\.\.]|true|\d+)
    | \[standards\.(?P<standard>[^]\n]+)]
    | (?<![\w./\\'-])(?P<key>{_KEY})(?![\w./\\'-]*[\w/\\'-])""",
    re.VERBOSE | re.ASCII,
)
# In Chinese a key is a Latin word in the middle of a sentence, or its subject.
_LEADS_TO_KEY = re.compile(rf"[{_HAN}](?: |（)$|[a-z]、$|(?<=[{_HAN}])、$")
_FOLLOWS_KEY = re.compile(r" [与应只为]|、[a-z]")
# Keys that, at a job's captures, mean the measuring option and not a field of the same name.
_OF_CAPTURES = ("camera", "nominal")
# Sections whose keys repeat those of the readings.
_ECHOES = ("limits", "repeatability")
_PHRASES = {
    "only at the top of the job": "only in the job itself",
    "[0, 200]": "0; 200",
    "the laboratory file": "the laboratory",
    "实验室文件": "实验室信息",
    "任务文件": "任务",
    "只写在任务开头": "只在任务中填写",
}


def in_form_words(message: str, model: type[Section], field: FieldPath = ()) -> str:
    """Keys become the titles of their fields. Of namesakes, the one nearest to `field` is meant."""
    options = {key: say(*pair) for key, pair in titles.OPTIONS.items()}
    known = {path[-1]: title for path, title in _titled(Standard)} | options
    places = sorted(_titled(model), key=lambda place: _nearness(place[0], field))
    known |= {name: title for path, title in places for name in (path[-1], ".".join(path))}
    if any("capture" in str(part) for part in field):
        known |= {key: options[key] for key in _OF_CAPTURES}

    def reworded(match: re.Match[str]) -> str:
        if match["standard"]:
            return say(f"standard “{match['standard']}”", f"标准器“{match['standard']}”")
        key = match["set"] or match["key"]
        if key not in known:
            return match[0]
        if match["set"]:
            return _setting(match["verb"] or "", known[key], match["value"].strip('"'))
        before, after = message[: match.start()], message[match.end() :]
        is_chinese_key = current_language() == "zh" and (_LEADS_TO_KEY.search(before) or _FOLLOWS_KEY.match(after))
        return f"“{known[key]}”" if is_chinese_key or re.search("[_.]|^roi$", key) else match[0]

    text = in_page_words(_MENTION.sub(reworded, message))
    for phrase, wording in _PHRASES.items():
        text = text.replace(phrase, wording)
    text = re.sub(rf"([{_HAN}]+)（“\1”）", r"“\1”", text)
    return re.sub(rf"(?<=[{_HAN}]) (?=“|标准器“)|(?<=”) (?=[{_HAN}])", "", text)


def _setting(verb: str, title: str, value: str) -> str:
    if value == "true":
        return say(f"tick “{title}”", f"勾选“{title}”")
    if value == "[...]":
        return f"{verb}“{title}”"
    value = titles.title(titles.CHOICES, value)
    if verb.strip() in ("set", "use", "设", "设置", "用"):
        return say(
            f"set “{title}” to {value}", f"将“{title}”设为 {value}" if value.isascii() else f"将“{title}”设为{value}"
        )
    return verb + say(f"“{title}” set to {value}", f"“{title}”为 {value}" if value.isascii() else f"“{title}”为{value}")


def _titled(model: type[Section], path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], str]]:
    for key, field in model.model_fields.items():
        yield (*path, key), titles.of_field(field)
        if inner := section_of(field):
            yield from _titled(inner, (*path, key))


def _nearness(path: tuple[str, ...], field: FieldPath) -> tuple[int, bool, int]:
    keys = [part for part in field if isinstance(part, str)]
    shared = next((at for at, pair in enumerate(zip(path, keys, strict=False)) if pair[0] != pair[1]), None)
    return min(len(path), len(keys)) if shared is None else shared, path[0] not in _ECHOES, -len(path)

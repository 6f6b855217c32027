"""Reading a TOML file as people type and save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from pipelines.errors import blaming
from pipelines.jobs.mistakes import JobError, Mistake
from pipelines.language import say
from vision.tables import decode

MOST_BYTES = 2**20


def read_toml(path: Path) -> dict[str, Any]:
    """Notepad's encodings are all accepted."""
    with blaming(path):
        if path.stat().st_size > MOST_BYTES:
            raise JobError([Mistake((), say("is over 1 MB, so is not a job", "超过 1 MB，不是任务文件"), str(path))])
        text = decode(path.read_bytes())[0]
    try:
        return tomllib.loads(re.sub(r"\r+\n?", "\n", text))
    except (ValueError, RecursionError) as error:
        raise JobError([_syntax_mistake(path, text, str(error))]) from None


def _syntax_mistake(path: Path, text: str, cause: str) -> Mistake:
    found, lines = re.search(r"line (\d+)", cause), text.splitlines()
    number = min(int(found[1]) if found else len(lines), len(lines))
    line = lines[number - 1].strip()[:80]
    if "overwrite" in cause or "twice" in cause or "mutate" in cause:
        hint = say("This key or section is given twice; keep one.", "此键或此表出现了两次；请只保留一个。")
    elif re.search(r"[“”‘’，＝【】［］\u3000\xa0]", line):
        hint = say(
            'Use plain " , = [ ] and spaces, not their full-width forms.', '请使用半角的 " , = [ ] 和空格，不要用全角。'
        )
    elif "\\" in line:
        hint = say("Write paths with / in place of \\.", "路径中的 \\ 请写成 /。")
    else:
        hint = say(
            'Expected key = value, with text, units and angles in "quotation marks" and lists in [brackets].',
            '应为 键 = 值；文本、带单位的数值和角度要加 "引号"，列表要加 [方括号]。',
        )
    message = say(f"cannot read {line!r} ({cause}). {hint}", f"无法解析 {line!r}（{cause}）。{hint}")
    return Mistake((), message, str(path), say(f"line {number}", f"第 {number} 行"))

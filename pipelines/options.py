"""Options common to every measurement. Each field is also a command-line flag and a Python keyword."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic_core import ErrorDetails

from pipelines.errors import UsageError
from pipelines.language import Language, say
from pipelines.units import length_mm, split_list


def option(en: str, zh: str, metavar: str | None = None, default: Any = None, **limits: Any) -> Any:
    """A field with its help text, whose two wordings are kept for forms. `default=...` makes it required."""
    return Field(default, description=say(en, zh), json_schema_extra={"metavar": metavar, "help": [en, zh]}, **limits)


def _region(value: Any) -> tuple[int, ...]:
    try:
        x, y, width, height = (int(part) for part in split_list(value))
        if min(x, y) >= 0 and min(width, height) > 0:
            return x, y, width, height
    except (TypeError, ValueError):
        pass
    raise ValueError(
        say(
            f"expected X,Y,W,H in whole pixels, such as 100,50,400,300, not {value!r}",
            f"应为以整数像素表示的 X,Y,W,H，如 100,50,400,300，而不是 {value!r}",
        )
    )


Length = Annotated[float, BeforeValidator(length_mm)]
Region = Annotated[tuple[int, int, int, int], BeforeValidator(_region)]


class Options(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    together: bool = option("Make all the files one measurement.", "将所有文件合为一次测量。", default=False)
    roi: Region | None = option("Look only in this region, in pixels.", "仅在此区域内测量（像素）。", "X,Y,W,H")
    lang: Language | None = option("Language of messages.", "提示信息的语言。", "zh|en")

    @property
    def joins_files(self) -> bool:
        """Whether all the files make one result."""
        return self.together

    @classmethod
    def parse(cls, given: Mapping[str, Any]) -> Self:
        """Checked options, or a `UsageError` that names each flag at fault. None stands for not given."""
        try:
            return cls.model_validate({name: value for name, value in given.items() if value is not None})
        except ValidationError as error:
            faults = (
                f"--{str(fault['loc'][0]).replace('_', '-')}: {explain(fault)}" if fault["loc"] else explain(fault)
                for fault in error.errors()
            )
            raise UsageError("\n".join(faults)) from None


def explain(fault: ErrorDetails) -> str:
    """One of pydantic's faults, in the current language."""
    kind, given, context = fault["type"], fault.get("input"), fault.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return say("this is required", "此项必填")
    if kind == "extra_forbidden":
        return say("unknown name; check the spelling", "未知名称，请检查拼写")
    limit = next(iter(context.values()), "")
    expected = {
        "greater_than": (f"a number above {limit}", f"大于 {limit} 的数"),
        "greater_than_equal": (f"at least {limit}", f"不小于 {limit} 的数"),
        "less_than": (f"a number below {limit}", f"小于 {limit} 的数"),
        "less_than_equal": (f"at most {limit}", f"不大于 {limit} 的数"),
        "literal": (str(limit), str(limit).replace(" or ", " 或 ")),
        "int": ("a whole number", "整数"),
        "float": ("a number", "数值"),
        "finite": ("a finite number", "有限的数值"),
        "bool": ("true or false", "true 或 false"),
        "string": ("text", "文本"),
    }
    if words := expected.get(kind) or expected.get(kind.split("_")[0]):
        return say(f"expected {words[0]}, not {given!r}", f"应为{words[1]}，而不是 {given!r}")
    return say(f"{fault['msg']}, not {given!r}", f"取值 {given!r} 无效（{fault['msg']}）")

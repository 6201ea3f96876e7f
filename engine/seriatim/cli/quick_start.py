"""Commands that load Pydantic only for an option that needs converting. Typer loads it for any, which takes 50 ms."""

from collections.abc import Callable
from typing import Any, ClassVar

from typer.core import TyperCommand, TyperGroup


def _unless_plain(convert: Callable[[Any, Any], Any], default: Any, is_text: bool) -> Callable[[Any, Any], Any]:
    return lambda context, value: value if is_text or value in (None, default) else convert(context, value)


class _Quick:
    """For a command with no required parameter. What is not given is passed on as it is, and so is `plain`."""

    plain: ClassVar[tuple[str, ...]] = ()

    def get_params(self, context: Any) -> Any:
        parameters = super().get_params(context)  # type: ignore[misc]
        for each in parameters:
            if "process_value" not in vars(each):
                each.process_value = _unless_plain(each.process_value, each.default, each.name in self.plain)
        return parameters


class QuickGroup(_Quick, TyperGroup):
    pass


class QuickRun(_Quick, TyperCommand):
    plain = ("job", "records", "date", "out", "method", "table", "improvement", "interest", "quiet", "report")

"""Everything a user can set, as frozen values."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError

from napari_mtem.core.values.errors import MtemError
from napari_mtem.core.values.scale import PLAUSIBLE_PPI

MethodName = Literal["adaptive", "paper", "otsu", "sauvola", "otsu-and-sauvola"]
METHODS: tuple[str, ...] = get_args(MethodName)
_METHOD_TITLES: list[Any] = [
    "Adaptive (recommended)",
    "Paper (percentile thresholds)",
    "Baseline: Otsu",
    "Baseline: Sauvola",
    "Baseline: Otsu AND Sauvola",
]
DEFAULT_METHOD: MethodName = "adaptive"
MAX_THICKNESS = 6
MAX_PERCENTILE = 49.0


def _ordered(interval: tuple[float, float]) -> tuple[float, float]:
    if interval[0] > interval[1]:
        raise ValueError("the lower limit is above the upper limit")
    return interval


def _plausible(ppi: float) -> float:
    least, most = PLAUSIBLE_PPI
    if not least <= ppi <= most:
        raise ValueError(f"{ppi:g} is no scale from {least} to {most} pixels an inch. Type it like 1215 or 431.5")
    return ppi


Ppi = Annotated[float, AfterValidator(_plausible)]
Interval = Annotated[tuple[float, float], AfterValidator(_ordered)]
Percentile = Annotated[float, Field(ge=0, le=MAX_PERCENTILE, json_schema_extra={"step": 0.05})]
Sensitivity = Annotated[float, Field(ge=1, le=99, json_schema_extra={"step": 1})]


def first_problem(error: ValidationError) -> str:
    problem = error.errors()[0]
    place = ".".join(str(part) for part in problem["loc"])
    message = problem["msg"].removeprefix("Value error, ")
    return f"{place}: {message}" if place else message


class Value(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def replace(self, **changes: Any) -> Self:
        """Return a validated copy with some fields changed."""
        try:
            return self.model_validate({**dict(self), **changes})
        except ValidationError as error:
            raise MtemError(f"Bad setting, {first_problem(error)}.") from None


class Limits(Value):
    """The paper's thresholds. An interval holds `lower < value <= upper`.

    Parameters
    ----------
    parchment_difference : float
        The lower limit of D for parchment.
    ink_difference, ink_first, contour_difference, contour_first : tuple
        Intervals of D and of I1.
    """

    parchment_difference: float
    ink_difference: Interval
    ink_first: Interval
    contour_difference: Interval
    contour_first: Interval

    def moved(self, field: str, end: int | None, value: float) -> "Limits":
        """Return a copy with one limit changed. An end of an interval stops at the other end."""
        if end is None:
            return self.replace(**{field: value})
        lower, upper = getattr(self, field)
        return self.replace(**{field: (lower, max(value, lower)) if end else (min(value, upper), upper)})

    def scaled(self, factor: float) -> "Limits":
        intervals = {name: (v[0] * factor, v[1] * factor) for name, v in self if isinstance(v, tuple)}
        return Limits(parchment_difference=self.parchment_difference * factor, **intervals)


class Settings(Value):
    """How to segment. It is frozen; `replace(**fields)` returns a changed copy.

    Parameters
    ----------
    method : str
        "adaptive" (the default), "paper", "otsu", "sauvola" or "otsu-and-sauvola".
    parchment_sensitivity, ink_sensitivity, contour_sensitivity : float
        Adaptive: the sliders, from 1 to 99. By default 50, 55 and 50.
    ppi : float, optional
        The true pixels an inch, from 10 to 100,000.
    locate : bool
        Adaptive: leave out a colour bar, ruler or label. By default True.
    parchment_percentile, ink_percentile, contour_percentile : float, optional
        Paper: from 0 to 49, held to the profile's range. By default the profile's.
    linked : bool
        Paper: link the limits. By default False.
    contour_thickness : int
        Paper: from 1, the default, to 6.
    exposure : float
        Paper: a factor on the profile's limits.
    limits : Limits, optional
        Paper: thresholds in place of the profile's.
    solver : str
        Paper: "fast", the default, or "whole-grid".
    smoothness : float
        The cost of an outline. By default 1.
    clean_contours, clean_up : bool
        Whether stage 1 and clean-up run. By default both do.
    """

    # The window's controls are made from these declarations.
    method: MethodName = Field(
        default=DEFAULT_METHOD,
        title="Method",
        description="Adaptive is a neural network, for any picture, and learns from your corrections.\n"
        "Paper is MTEM as published: it needs two raw bands.",
        json_schema_extra={"titles": _METHOD_TITLES},
    )

    # The paper method. A percentile of None is the profile's own.
    parchment_percentile: Percentile | None = Field(
        default=None,
        title="Parchment (M_P)",
        description="Higher: less counts as parchment.\n"
        "Ink is found only while this limit lies inside the contour's interval of D.",
    )
    ink_percentile: Percentile | None = Field(
        default=None, title="Ink (M_I)", description="Higher: a narrower range of values counts as ink."
    )
    contour_percentile: Percentile | None = Field(
        default=None,
        title="Ink contour (M_C)",
        description="The rim of a stroke, which tells a letter from a hole. Higher: a narrower range.",
    )
    contour_thickness: int = Field(
        default=1,
        ge=1,
        le=MAX_THICKNESS,
        title="Contour thickness",
        description="How thick a rim the contour's limits were measured on. Thicker: a wider range of D.",
    )
    exposure: float = Field(default=1.0, gt=0)
    limits: Limits | None = None
    linked: bool = Field(
        default=False,
        title="Link the limits",
        description="The contour's and the ink's intervals of D follow parchment's limit, so that ink is still found.",
    )

    # The adaptive method.
    parchment_sensitivity: Sensitivity = Field(
        default=50,
        title="Parchment (M_P)",
        description="Higher: more of the doubtful edge and of the dark patches counts as the fragment.",
    )
    # IoU is best where a pixel is taken at a probability of IoU / (1 + IoU).
    ink_sensitivity: Sensitivity = Field(
        default=55, title="Ink (M_I)", description="Higher: fainter ink is found, and more stains with it."
    )
    contour_sensitivity: Sensitivity = Field(
        default=50,
        title="Ink contour (M_C)",
        description="Higher: a wider rim of doubt, in which a stroke's outline may follow finer detail.",
    )
    ppi: Ppi | None = Field(
        default=None,
        title="Pixels an inch",
        description="The picture's true scale, for sizes in millimetres. The network reads at a number that you type.\n"
        "Empty the field to go by the picture's own ruler, or by an IAA frame's usual scale.",
    )
    locate: bool = True

    # The two cuts.
    smoothness: float = Field(
        default=1.0,
        ge=0,
        le=100,
        title="Smoothness",
        description="The cost of an outline. Higher gives smoother shapes and drops small ones; the paper uses 1.",
        json_schema_extra={"is_typed": True, "step": 0.25},
    )
    clean_contours: bool = Field(
        default=True,
        title="Run stage 1",
        description="Without it, the noisy contours are used as they are, as in the paper's ablation.",
    )
    clean_up: bool = Field(default=True, title="Clean up specks", description="Remove specks from the result.")
    solver: Literal["fast", "whole-grid"] = Field(
        default="fast", title="Solver", description="The whole-grid one is the paper method's plain, slow reference."
    )

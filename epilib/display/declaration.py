"""A model's declaration set out for reading: its equations and its table of parameters."""

from collections.abc import Callable
from dataclasses import dataclass

from epilib.core.model import Model
from epilib.core.parts import Flow
from epilib.core.run import Run
from epilib.display.markup import Rendered, html_table, text_table
from epilib.display.notation import latex, symbol_of
from epilib.errors import InputError


@dataclass(frozen=True, repr=False)
class Equations:
    """Typeset in a notebook. `latex` is the source, for slides or a report."""

    latex: str
    text: str

    def _repr_latex_(self) -> str:
        return f"$$\n{self.latex}\n$$"

    def __repr__(self) -> str:
        return self.text


def model_of(subject: Model | Run, function: str) -> Model:
    """The model itself, or the one behind a run."""
    if not isinstance(subject, Model | Run):
        raise InputError(f"{function} needs a model, such as epi.models.sir, not {type(subject).__name__}.")
    return subject.model if isinstance(subject, Run) else subject


def equations(model: Model | Run) -> Equations:
    """The differential equations, followed by the derived quantities that they use."""
    model = model_of(model, "equations")
    if model.groups:
        whole = equations(model.whole)
        note = f"in each of {len(model.groups)} groups, with infection from those whom that group meets"
        return Equations(
            whole.latex.replace(r"\end{aligned}", rf"\\[4pt] &\text{{{note}}} \end{{aligned}}"),
            f"{whole.text}\n{note}",
        )
    typeset, plain = [], []
    for name in model.compartments:
        balance = _balance(model, name, lambda flow: latex(model, flow.expression.tree, in_sum=True))
        typeset.append(rf"\frac{{d{symbol_of(model, name).latex()}}}{{dt}} &= {balance}")
        plain.append(f"d{name}/dt = {_balance(model, name, lambda flow: f'({flow.expression.text})')}")
    used = model.inputs(*(flow.expression for flow in model.flows))
    derived = [quantity for name, quantity in model.derived.items() if name in used]
    plain += [f"{quantity.name} = {quantity.expression.text}" for quantity in derived]
    definitions = [
        f"{symbol_of(model, quantity.name).latex()} = {latex(model, quantity.expression.tree)}"
        for quantity in derived
    ]
    for first in range(0, len(definitions), 3):
        lead = r"\text{where}\quad &" if first == 0 else "&"
        typeset.append(lead + r",\qquad ".join(definitions[first : first + 3]))
    body = " \\\\[4pt]\n".join(typeset)
    return Equations(f"\\begin{{aligned}}\n{body}\n\\end{{aligned}}", "\n".join(plain))


def _balance(model: Model, compartment: str, write: Callable[[Flow], str]) -> str:
    gains = " + ".join(write(flow) for flow in model.flows if flow.target == compartment)
    losses = "".join(f" - {write(flow)}" for flow in model.flows if flow.source == compartment)
    return (gains + losses).strip() or "0"


def parameter_table(subject: Model | Run) -> Rendered:
    """Each parameter's name, symbol, value, unit and meaning: a model's defaults, or a run's own values."""
    model = model_of(subject, "parameter_table")
    values = subject.parameters if isinstance(subject, Run) else {}
    headings = ["Parameter", "Symbol", "Value" if values else "Default", "Unit", "Meaning"]
    rich, plain = [], []
    for name, parameter in model.parameters.items():
        value, symbol = values.get(name, parameter.default), symbol_of(model, name)
        rest = [
            f"{value:.6g}" if isinstance(value, float) else repr(value),
            parameter.unit,
            parameter.meaning,
        ]
        has_symbol = str(symbol) != name
        rich.append([name, symbol.html() if has_symbol else "", *rest])
        plain.append([name, str(symbol) if has_symbol else "", *rest])
    return Rendered(html_table(headings, rich), text_table(headings, plain))

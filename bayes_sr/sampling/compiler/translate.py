"""From a PyMC model to the source of its two functions, in LLVM's language."""

import math
from collections import Counter
from collections.abc import Sequence

import pymc as pm
import pytensor.tensor as pt
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.rewriting.basic import MergeOptimizer
from pytensor.graph.traversal import ancestors

from bayes_sr.sampling.compiler.check import Graph, shape_of
from bayes_sr.sampling.compiler.kernel import Kernel, Value, in_memory
from bayes_sr.sampling.compiler.llvm import Module


def graph_of(model: pm.Model, variables: Sequence[str]) -> Graph:
    inputs = {model.rvs_to_values[variable]: shape_of(model, variable.name) for variable in model.free_RVs}
    log_density = _log_density(model)
    gradients = pt.grad(log_density, list(inputs))
    expanded = model.replace_rvs_by_values([model[name] for name in variables])
    return Graph(inputs, log_density, gradients, dict(zip(variables, expanded, strict=True)))


def steps_in(graph: Graph) -> list[tuple[str, int]]:
    """Each kind of step in the graph, with its result's type, and how often it occurs."""
    steps = Counter(f"{v.owner.op} {v.type}" for v in ancestors(graph.outputs) if v.owner)
    return sorted(steps.items())


def translated(model: pm.Model, graph: Graph) -> Module:
    """The functions `log_density` and `expand`, in LLVM's language."""
    inputs = {length: Value(str(len(model.coords[dim]))) for dim, length in model.dim_lengths.items()}
    starts = []
    dimension = 0
    for variable, shape in graph.inputs.items():
        inputs[variable] = in_memory("point", dimension, shape[0] if shape else None)
        starts.append(dimension)
        dimension += math.prod(shape)
    opening = []
    for n, container in enumerate(model.data_vars):
        opening += [f"from{n} = int(data[{n}])", f"length{n} = int(data[{n + 1}]) - from{n}"]
        inputs[container] = in_memory("data", f"from{n}", f"length{n}")

    density = Kernel(inputs)
    density.write(graph.log_density, "value", 0)
    for gradient, start in zip(graph.gradients, starts, strict=True):
        density.write(gradient, "gradient", start)
    # To nutpie a positive code is a divergence.
    closing = [
        "broken = 0.0",
        f"for i in range({dimension}):",
        "    broken += not abs(gradient[i]) < 1e999",
        "return 3 if broken else 0 if abs(value[0]) < 1e999 else 4",
    ]

    expansion = Kernel(inputs)
    start = 0
    for name, output in graph.variables.items():
        expansion.write(output, "draw", start)
        start += math.prod(shape_of(model, name))

    # The lines hold only the kernel's own names and numbers, never a user's text.
    module = Module()
    lines = [*opening, *density.lines(), *closing]
    module.add("log_density", ["dimension"], ["point", "gradient", "value", "data"], lines, density.names)
    lines = [*opening, *expansion.lines(), "return 0"]
    module.add("expand", ["dimension", "size"], ["point", "draw", "data"], lines, expansion.names)
    return module


def _log_density(model: pm.Model) -> pt.TensorVariable:
    """The model's log density, in which whatever its terms share is computed once.

    `model.logp` rewrites the variables' terms but not the potentials', which leaves two unlike copies.
    """
    if any(model.rvs_to_transforms.values()):
        raise NotImplementedError("The kernel writer does not know transformed variables.")
    terms = [pm.logp(variable, model.rvs_to_values[variable]) for variable in model.basic_RVs]
    (variable,) = model.replace_rvs_by_values([pt.add(*[term.sum() for term in (*terms, *model.potentials)])])
    graph = FunctionGraph(outputs=[variable], copy_inputs=False, copy_orphans=False)
    MergeOptimizer().rewrite(graph)
    return graph.outputs[0]

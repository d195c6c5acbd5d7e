"""The log density and its gradient as one JAX primitive, since a fit needs both at every step.

On small arrays, one native call takes much less time than two. The arguments are those of
`_primitive.results`, but with a template for each result. If only one result is used, this
primitive gives way to that one wherever JAX removes dead code, which it does not in a `while_loop`.
Its rule for derivatives is in `_call`.
"""

from functools import partial
from typing import Any

import jax
from jax import lax
from jax.extend.core import Primitive
from jax.interpreters import batching, mlir, partial_eval, xla

from .. import _frameworks
from . import _primitive
from ._callback import UNCACHED

_NAME = "logpdf_with_gradient"

logpdf_with_gradient = Primitive("truncnorm_gpu_logpdf_with_gradient")
logpdf_with_gradient.multiple_results = True


def _batch(arguments: Any, axes: Any, *, route: str) -> tuple[Any, list[int]]:
    return logpdf_with_gradient.bind(*_primitive.mapped(arguments, axes), route=route), [0, 0]


@mlir.lower_fun
def _lower(values: jax.Array, slopes: jax.Array, *arguments: jax.Array, route: str) -> Any:
    last = values.ndim - 1
    template = lax.concatenate([values, slopes], last)
    both = _primitive.results.bind(template, *arguments, name=_NAME, route=route)
    return lax.split(both, [values.shape[last], slopes.shape[last]], last)


def _prune(are_used: list[bool], equation: Any) -> tuple[list[bool], Any]:
    """The rule for dead code. It returns which arguments are used, and what takes the equation's
    place."""
    templates, arguments = equation.invars[:2], equation.invars[2:]
    needs = [*are_used, *(any(are_used) for _ in arguments)]
    if are_used.count(True) != 1:
        return needs, equation if any(are_used) else None
    k = are_used.index(True)
    return needs, equation.replace(
        primitive=_primitive.results,
        invars=[templates[k], *arguments],
        outvars=[equation.outvars[k]],
        params={**equation.params, "name": _frameworks.COMBINED[_NAME][k]},
    )


logpdf_with_gradient.def_impl(partial(xla.apply_primitive, logpdf_with_gradient))
logpdf_with_gradient.def_abstract_eval(lambda *arguments, route: arguments[:2])
batching.primitive_batchers[logpdf_with_gradient] = _batch
partial_eval.dce_rules[logpdf_with_gradient] = _prune
mlir.register_lowering(logpdf_with_gradient, _lower, **UNCACHED)

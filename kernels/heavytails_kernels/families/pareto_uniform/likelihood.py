"""The DPU's likelihood at a given core, where the best tails have a closed form.

A tail's sum is that of log(1 + distance / width) over the values beyond its end of the core,
and its weight is the reciprocal of its index. `ceiling` is the largest weight allowed.
"""

import math

from ...contract.result import DEGENERATE, OWN_FLAG, PARAMS, report
from ...contract.sample import Sample
from ...jit.decorators import Matrix, Vector, kernel, norefcount_sum, scalar
from ...numerics.ranks import count_at_most, count_below
from ...numerics.vecmath import log1p

TAIL_AT_FLOOR = OWN_FLAG << 0
NO_TAIL = OWN_FLAG << 1

# Settings: the least tail index, and which tails there are.
LEAST_INDEX, TAILS = range(2)
BOTH_TAILS, LEFT_TAIL, RIGHT_TAIL = range(3)


@scalar
def best_weight(mean_sum: float, other_weight: float, ceiling: float) -> float:
    """One tail's best weight, given its sum over the sample size and the other tail's weight."""
    root = math.sqrt(mean_sum * (mean_sum + 4.0 * (1.0 + other_weight)))
    return min(0.5 * (mean_sum + root), ceiling)


@scalar
def best_weights(first: float, second: float, ceiling: float) -> tuple[float, float]:
    """Both tails' best weights, given their sums over the sample size."""
    first_root, second_root = math.sqrt(first), math.sqrt(second)
    half = 0.5 * (first_root + second_root)
    factor = half + math.sqrt(half * half + 1.0)
    if factor * max(first_root, second_root) <= ceiling:
        return factor * first_root, factor * second_root
    lighter = best_weight(min(first, second), ceiling, ceiling)
    return (ceiling, lighter) if first >= second else (lighter, ceiling)


@scalar
def mean_loglik(
    log_width: float, first: float, second: float, first_weight: float, second_weight: float
) -> float:
    """The log-likelihood for each value, from the tails' sums over the sample size."""
    decay = first / first_weight if first > 0.0 else 0.0
    decay += second / second_weight if second > 0.0 else 0.0
    return -(log_width + math.log(1.0 + first_weight + second_weight) + first + second + decay)


@norefcount_sum
def tail_sum(tail: Vector, end: float, width: float) -> float:
    total, inverse = 0.0, 1.0 / width
    for i in range(tail.size):
        total += log1p(abs(tail[i] - end) * inverse)
    return total


@norefcount_sum
def mean_sums(values: Vector, alpha: float, beta: float) -> tuple[float, float]:
    """The left and right tails' sums over the size of the sorted sample."""
    left = tail_sum(values[: count_below(values, alpha)], alpha, beta - alpha)
    right = tail_sum(values[count_at_most(values, beta) :], beta, beta - alpha)
    return left / values.size, right / values.size


@kernel
def core_profile(
    values: Vector, alphas: Vector, betas: Vector, ceiling: float, out: Matrix
) -> None:
    """The highest log-likelihood at each core [alphas[i], betas[j]]; NaN if it has no width."""
    for i in range(alphas.size):
        for j in range(betas.size):
            out[i, j] = math.nan
            if alphas[i] < betas[j]:
                left, right = mean_sums(values, alphas[i], betas[j])
                left_weight, right_weight = best_weights(left, right, ceiling)
                log_width = math.log(betas[j] - alphas[i])
                mean = mean_loglik(log_width, left, right, left_weight, right_weight)
                out[i, j] = values.size * mean


@kernel
def spike_ties(sample: Sample, tails: float) -> int:
    """The most equal values that a core could shrink onto. With one tail, those at an end."""
    values = sample.values
    if tails == LEFT_TAIL:
        return values.size - count_below(values, values[-1])
    return count_at_most(values, values[0]) if tails == RIGHT_TAIL else sample.ties


@kernel
def report_core(
    sample: Sample, alpha: float, beta: float, converged: bool, settings: Vector, row: Vector
) -> None:
    """Report the best distribution that has this core."""
    size, tails, ceiling = sample.values.size, settings[TAILS], 1.0 / settings[LEAST_INDEX]
    left, right = mean_sums(sample.values, alpha, beta)
    left_weight, right_weight = best_weights(left, right, ceiling)
    loglik = size * mean_loglik(math.log(beta - alpha), left, right, left_weight, right_weight)

    row[PARAMS], row[PARAMS + 1] = alpha, beta
    edges, column = 0, PARAMS + 2
    for weight, other_only in ((left_weight, RIGHT_TAIL), (right_weight, LEFT_TAIL)):
        if tails != other_only:
            row[column] = settings[LEAST_INDEX] if weight == ceiling else 1.0 / weight
            edges |= TAIL_AT_FLOOR if weight == ceiling else NO_TAIL if weight == 0.0 else 0
            column += 1
    in_core = count_at_most(sample.values, beta) - count_below(sample.values, alpha)
    if edges & TAIL_AT_FLOOR and spike_ties(sample, tails) > max(0.5 * in_core, 1.0):
        edges |= DEGENERATE
    report(row, loglik, edges, converged)

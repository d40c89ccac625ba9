"""Each subcarrier's best and second-best benefit. Leaving it unused is worth 0."""

from wipt.solvers.compiling import vector
from wipt.solvers.compiling.jit import inline, loop
from wipt.solvers.compiling.records import Matrix, Mutable, Record, Row, zeros


class Ranking(Record):
    top: Row
    second: Row


def new_ranking(subcarriers: int) -> Ranking:
    top, second = zeros(2, subcarriers)
    return Ranking(top=top, second=second)


@loop
def rank(benefits: Matrix, ranking: Mutable[Ranking]) -> None:
    top, second = ranking.top, ranking.second
    vector.fill(top, 0.0)
    vector.fill(second, 0.0)
    for k in range(len(benefits)):
        benefit = benefits[k]
        for i in range(len(top)):
            second[i] = vector.larger(second[i], vector.smaller(top[i], benefit[i]))
            top[i] = vector.larger(top[i], benefit[i])


@inline
def best_rival(ranking: Ranking, i: int, benefit: float) -> float:
    """The best that subcarrier i offers, apart from the link that has this benefit."""
    top, second = ranking.top[i], ranking.second[i]
    return second if benefit >= top else top

"""Which experiments belong to which paper, and how many times each is run."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from edge_pf.offline.papers import cao, diversity, teng, zhang
from edge_pf.offline.papers.claims import Claim
from edge_pf.offline.papers.declines import Decline
from edge_pf.offline.papers.dfig import paper_rows


class Paper(NamedTuple):
    title: str
    on_records: str = ""  # what of it needs real records


PAPERS = {
    "cheng": Paper("Cheng et al. (2019): epf", "e1, e2 and the RUL error"),
    "chen": Paper("Chen et al.: anfis-pf", "all experiments"),
    "teng": Paper("Teng et al. (2020): iupf", "all experiments"),
    "zhang": Paper("Zhang et al. (2015): staipf, all simulated"),
    "cao": Paper("Cao and Du (2021): bsas and the generator, all simulated"),
}
RUNS, QUICK_RUNS = 100, 10  # of a simulation
SEEDS, QUICK_SEEDS = 5, 1  # of a filter on a real record


def rerun(paper: str, declines: Sequence[Decline], *, quick: bool) -> Iterator[Claim]:
    """Rerun the papers' experiments. With no declines, only the simulated ones are run."""
    runs, seeds = (QUICK_RUNS, QUICK_SEEDS) if quick else (RUNS, SEEDS)
    if paper == "cheng":
        yield from diversity.claims(runs)
    elif paper == "zhang":
        yield from zhang.claims(runs)
    elif paper == "cao":
        yield from cao.claims(runs)
        yield from (Claim(*row) for row in paper_rows(quick))
    if declines and PAPERS[paper].on_records:
        yield from _on_records(paper, declines, seeds)


def _on_records(paper: str, declines: Sequence[Decline], seeds: int) -> Iterator[Claim]:
    if paper == "teng":
        return teng.claims(declines, seeds)
    from edge_pf.offline.papers import chen, cheng  # they train an ANFIS, which needs an extra

    return chen.claims(declines, seeds) if paper == "chen" else cheng.claims(declines, seeds)

"""The experiments of the five papers behind the methods, rerun: what `edge-pf papers` prints.

No experiment is adjusted to reach a paper's number. Where one departs from its paper, docs/methods.md says why.
"""

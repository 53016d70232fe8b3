"""`python -m edge_pf` is the `edge-pf` command."""

from edge_pf.cli import main

raise SystemExit(main())

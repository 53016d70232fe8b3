"""Now `python -m edge_pf.offline.evaluation.dfig_trials`."""

from edge_pf.offline.evaluation.dfig_trials import main

if __name__ == "__main__":
    main()

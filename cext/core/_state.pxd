# A filter's saved form. `summary` is what it reports of its last step.

from edge_pf._native._swarm cimport Swarm


cdef bytes pack_state(Swarm swarm, summary)
# Returns the summary. Raises InputError, with the swarm untouched, for a state that is damaged or does not fit.
cdef object unpack_state(Swarm swarm, state, Py_ssize_t summary_count)

"""Validates the updates of a `Gid` and numbers its states, for an unchecked graph.

A batch of updates is first validated and appended to a log, and only then applied. If applying it
fails half way, the graph is dropped, and built again from the log when it is next needed. So a
batch takes effect wholly or not at all.
"""

from libc.stdint cimport int64_t, uint32_t

from lazymc.gid.core cimport OPEN, Graph, Refiner
from lazymc.gid.marks cimport MarkTable
from lazymc.gid.updates.packed cimport CLOSE, TERMINAL, Update, append, as_array, run, updates_of
from lazymc.native.buffer cimport Buffer, Stack, items, release, reserve

from lazymc.gid.errors import InvalidUpdate, NotGuided
from lazymc.gid.factory import make_graph
from lazymc.limits import checkpoint

NOT_GUIDED = (
    "state {!r} gets an edge out of the guided order, which the algorithm 'path' needs: "
    "finish the state that was begun, then go on with an open successor of the newest unknown class"
)


cdef class CallbackRefiner(Refiner):
    cdef object _callback

    def __init__(self, callback):
        self._callback = callback

    cdef int has_accepting_cycle(self, const uint32_t* members, size_t count) except -1 nogil:
        with gil:
            return bool(self._callback([members[i] for i in range(count)]))


cdef class CheckedGraph:
    cdef readonly dict ids
    cdef readonly list states  # by id
    cdef readonly MarkTable marks
    cdef public Refiner refiner
    cdef readonly size_t failures  # batches that were rolled back after the graph had seen them

    cdef str _algorithm
    cdef Graph _graph  # None while it has to be built again from the log
    cdef Stack _log
    cdef Buffer _closed  # a byte for each id
    cdef object _known_marks
    cdef bint _updating

    def __init__(self, str algorithm, acceptance):
        self.ids = {}
        self.states = []
        self._algorithm = algorithm
        if acceptance is not None:
            self.marks = MarkTable(acceptance, acceptance.width)
            self._known_marks = (<object> 1 << acceptance.width) - 1
        graph_of(self)

    def __dealloc__(self):
        release(&self._log.buffer)
        release(&self._closed)

    def apply(self, updates):
        """Returns the states that became live and those that became dead, or None if none did."""
        if self._updating:
            raise InvalidUpdate("the graph is in the middle of another update")
        cdef Graph graph = graph_of(self)
        cdef size_t known = len(self.states), start = self._log.size
        cdef bint touched = False
        self._updating = True
        try:
            for update in updates:
                log_update(self, update)
            graph.reserve(len(self.states))
            graph.refiner = self.refiner
            touched = True
            run(graph, updates_of(&self._log) + start, self._log.size - start)
            if not graph.became_live.size and not graph.became_dead.size:
                return None
            return drain(self, &graph.became_live), drain(self, &graph.became_dead)
        except BaseException as error:
            if touched and not (isinstance(error, NotGuided) and self._log.size == start + 1):
                self._graph = None
                self.failures += 1
            if touched and isinstance(error, NotGuided):
                error.args = (NOT_GUIDED.format(self.states[error.args[0]]),)
            roll_back(self, known, start)
            raise
        finally:
            self._updating = False

    def status(self, state):
        cdef int64_t number = applied_id(self, state)
        return OPEN if number < 0 else graph_of(self).status(number)

    def statuses(self):
        """The status of each state, by id."""
        cdef Graph graph = graph_of(self)
        graph.reserve(len(self.states))
        return [graph.status(number) for number in range(len(self.states))]

    def root(self, state):
        cdef int64_t number = applied_id(self, state)
        if number < 0:
            return state
        number = graph_of(self).root(number)
        return None if number < 0 else self.states[number]

    def accepted(self):
        return graph_of(self).accepted

    def updates(self, size_t start):
        """The log from update `start` on, packed."""
        return as_array(&self._log, min(start, self._log.size))


cdef Graph graph_of(CheckedGraph checked):
    cdef Graph graph = checked._graph
    if graph is None:
        graph = make_graph(checked._algorithm, checked.marks)
        graph.refiner = checked.refiner
        graph.reserve(len(checked.states))
        run(graph, updates_of(&checked._log), checked._log.size)
        graph.recording = True
        checked._graph = graph
    return graph


cdef int64_t applied_id(CheckedGraph checked, state) except -2:
    if checked._updating:
        # The generator of a batch is asking, and may have named states that the graph lacks.
        graph_of(checked).reserve(len(checked.states))
    return checked.ids.get(state, -1)


cdef inline int64_t id_of(CheckedGraph checked, state) except -1:
    number = checked.ids.get(state)
    if number is None:
        number = len(checked.states)
        reserve(&checked._closed, len(checked.states) + 1)
        checked.ids[state] = number
        checked.states.append(state)
    return number


cdef int log_update(CheckedGraph checked, update) except -1:
    cdef tuple parts = tuple(update) if isinstance(update, (tuple, list)) else ()
    cdef Py_ssize_t length = len(parts)
    cdef Update packed = Update(0, 0, 0)
    if (length == 3 or length == 4) and parts[0] == "E":
        packed.state = id_of(checked, parts[1])
        packed.target = id_of(checked, parts[2])
        packed.marks = marks_id(checked, parts[3]) if length == 4 else 0
    elif length == 2 and (parts[0] == "C" or parts[0] == "T"):
        packed.state = id_of(checked, parts[1])
        packed.target = CLOSE if parts[0] == "C" else TERMINAL
    else:
        raise InvalidUpdate(
            f"{update!r} is not an update; write ('E', u, v), ('T', u) or ('C', u)"
        )
    if checked._closed.data[packed.state]:
        if packed.target == CLOSE:
            return 0
        what = "become terminal" if packed.target == TERMINAL else f"get an edge to {parts[2]!r}"
        raise InvalidUpdate(f"state {parts[1]!r} is closed, so it cannot {what}")
    append(&checked._log, packed)
    if packed.target == CLOSE:
        checked._closed.data[packed.state] = True
    if checked._log.size % 65536 == 0:
        checkpoint()
    return 0


cdef int64_t marks_id(CheckedGraph checked, marks) except -1:
    if not isinstance(marks, int) or marks < 0:
        raise InvalidUpdate(f"marks are the bits of an int that is not negative, not {marks!r}")
    if checked.marks is None or not marks:
        return 0
    return checked.marks.id_of(marks & checked._known_marks)


cdef tuple drain(CheckedGraph checked, Stack* events):
    cdef size_t count = events.size
    events.size = 0
    return tuple([checked.states[items(events)[i]] for i in range(count)])


cdef int roll_back(CheckedGraph checked, size_t states, size_t updates) except -1:
    """Cuts the log and the numbering back to these sizes."""
    cdef Update* update
    while checked._log.size > updates:
        checked._log.size -= 1
        update = updates_of(&checked._log) + checked._log.size
        if update.target == CLOSE:
            checked._closed.data[update.state] = False
    while <size_t> len(checked.states) > states:
        del checked.ids[checked.states.pop()]
    return 0

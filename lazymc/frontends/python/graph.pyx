"""The part of a Python model's state graph that has been asked for so far.

States are numbered as they are met. Each state's successors and true atoms are computed once and
kept, so the user's methods are not called again for another automaton state or another property.
"""

cimport cython
from cpython.exc cimport PyErr_Clear, PyErr_ExceptionMatches
from cpython.object cimport PyObject, PyObject_RichCompareBool, Py_EQ

from lazymc.native.buffer cimport items, push, release, reserve
from lazymc.native.platform cimport prefetch, touch

from types import GeneratorType

from lazymc.errors import LimitReached
from lazymc.frontends.python import calls


cdef extern from "Python.h":
    Py_hash_t unchecked_hash "PyObject_Hash" (PyObject* value)


# Entering a `try` block for each state would cost as much as storing it. So a function that runs
# the user's code is called as if it could not raise, and `pending_error` raises later.
ctypedef int (*Unchecked)(StateGraph graph, object state, uint32_t number) noexcept


cdef int pending_error() except -1:
    return -1


cdef enum:
    SHORT_ROW = 32  # up to this length, a row is scanned for a repeated step

cdef object FAILURES = calls.FAILURES
cdef object NO_ATOM = 0
cdef type GENERATOR = GeneratorType


@cython.final
cdef class StateGraph:
    def __cinit__(self, methods, *, named, symmetric, tolerated):
        """With `symmetric`, each state is replaced by its representative. A step that raises one
        of the `tolerated` exceptions gets a failed row, and any other is an `InputError`."""
        self.methods = methods
        self.named = named
        self.method = "steps" if named else "successors"
        own = self.method == methods.method
        self.step = getattr(methods.user, self.method) if own else methods.agreeing_steps
        self.representative = methods.user.representative if symmetric else None
        self.labels = methods.labels
        self.tolerated = tolerated
        self.numbers = methods.numbers
        self.states, self.truths, self.truth_numbers = [], [], {}
        self.bits, self.label_bits, self.functions = {}, {}, []
        self.mask = 1023
        reserve(&self.slots, 8 * (self.mask + 1))
        push(&self.rows, 0)

    def __dealloc__(self):
        release(&self.entries)
        release(&self.slots)
        release(&self.rows.buffer)
        release(&self.read.buffer)
        release(&self.pending.buffer)

    def observe(self, atoms):
        """Gives each new atom the next bit of a truth. Returns the bit of each of `atoms`."""
        cdef size_t state
        new = [atom for atom in atoms if atom not in self.bits]
        for atom in new:
            self.bits[atom] = bit = <object> 1 << <object> len(self.bits)
            if atom in self.methods.functions:
                self.functions.append((atom, bit, self.methods.functions[atom]))
            else:
                self.needs_labels = True
        if new:
            self.label_bits.clear()
            for state in range(<size_t> len(self.states)):
                entry(self, state).truth = 0
        return [self.bits[atom] for atom in atoms]

    def number(self, state):
        """That of the state, or of its representative. The state must be hashable."""
        if self.representative is not None:
            state = representative(self, state)
        return add(self, state, hash_of(state))

    def is_expanded(self, uint32_t state):
        return entry(self, state).row != 0

    def row(self, uint32_t state):
        """Each step's target and the number of its name; None if the step has failed."""
        cdef const uint32_t* row = self.row_of(state)
        cdef size_t i
        if row[0] == FAILED:
            return None
        if self.named:
            return [(row[1 + 2 * i], row[2 + 2 * i]) for i in range(row[0])]
        return [(row[1 + i], 0) for i in range(row[0])]

    def truth(self, uint32_t state):
        return self.truths[self.truth_of(state)]

    cdef const uint32_t* row_of(self, uint32_t state) except NULL:
        if not entry(self, state).row:
            expand(self, state)
        return items(&self.rows) + entry(self, state).row

    cdef int64_t truth_of(self, uint32_t state) except -1:
        if not entry(self, state).truth:
            if (<Unchecked> evaluate)(self, self.states[state], state) < 0:
                explain_atom(self, state)
        return entry(self, state).truth - 1


cdef inline Entry* entry(StateGraph graph, size_t state) noexcept:
    return <Entry*> graph.entries.data + state


cdef inline int64_t hash_of(state) except -1:
    cdef Py_hash_t hashed = unchecked_hash(<PyObject*> state)
    if hashed == -1:
        if not PyErr_ExceptionMatches(TypeError):
            return -1
        PyErr_Clear()
        hashed = hash(calls.state(state))
    return (<uint64_t> hashed * 0x9E3779B97F4A7C15ULL) >> 32


cdef int64_t add(StateGraph graph, state, uint64_t hashed) except -1:
    cdef uint64_t slot
    # A slot holds a hash in its upper half, and in the lower 1 + the number of a state.
    cdef uint64_t* slots = <uint64_t*> graph.slots.data
    cdef size_t at = hashed & graph.mask, count = len(graph.states)
    while slots[at]:
        slot = slots[at]
        if slot >> 32 == hashed:
            prefetch(entry(graph, <uint32_t> slot - 1))
            if PyObject_RichCompareBool(graph.states[<uint32_t> slot - 1], state, Py_EQ):
                return <uint32_t> slot - 1
        at = at + 1 & graph.mask
    if count == FAILED:
        raise LimitReached(f"the state store is full at {count} states")
    reserve(&graph.entries, (count + 1) * sizeof(Entry))
    graph.states.append(state)
    entry(graph, count).hashed = hashed
    slots[at] = hashed << 32 | count + 1
    if 10 * count > 7 * graph.mask:
        enlarge(graph)
    return count


cdef representative(StateGraph graph, state):
    try:
        return calls.state(graph.representative(state))
    except FAILURES as error:
        raise calls.explained(calls.call_text(graph.methods.user, "representative", state), error)


cdef int enlarge(StateGraph graph) except -1:
    cdef Buffer larger = Buffer(NULL, 0)
    cdef size_t old, at, mask = 2 * graph.mask + 1
    reserve(&larger, 8 * (mask + 1))
    touch(larger.data, 8 * (mask + 1))
    cdef uint64_t* slots = <uint64_t*> larger.data
    cdef uint64_t slot
    for old in range(graph.mask + 1):
        slot = (<uint64_t*> graph.slots.data)[old]
        if slot:
            at = slot >> 32 & mask
            while slots[at]:
                at = at + 1 & mask
            slots[at] = slot
    release(&graph.slots)
    graph.slots, graph.mask = larger, mask
    return 0


cdef int expand(StateGraph graph, uint32_t number) except -1:
    """An exception leaves the state unexpanded."""
    state = graph.states[number]
    cdef size_t i, count = FAILED
    cdef bint due = is_due(graph)
    before = graph.audit.before(state) if due else None
    cdef int changed = (<Unchecked> take_steps)(graph, state, number)
    if changed >= 0:
        count = graph.pending.size >> graph.named
    else:
        try:
            pending_error()
        except graph.tolerated:
            graph.pending.size = changed = 0
        except FAILURES as error:
            graph.failed = number
            call = calls.call_text(graph.methods.user, graph.method, state)
            raise calls.explained(call, error)
    cdef size_t start = graph.rows.size
    push(&graph.rows, count)
    for i in range(graph.pending.size):
        push(&graph.rows, items(&graph.pending)[i])
    entry(graph, number).row = start
    graph.expanded += 1
    if due or changed:
        graph.failed = number
        graph.audit.after(number, before, changed != 0)
        graph.failed = None
    return 0


cdef int take_steps(StateGraph graph, state, uint32_t number) except -1:
    """Fills `pending`. Returns whether the user's method has changed the state."""
    graph.pending.size = 0
    collect(graph, read_steps(graph, graph.step(state)))
    return hash_of(state) != entry(graph, number).hashed


cdef inline bint is_due(StateGraph graph) noexcept:
    """The first states are audited, and then ever fewer. A representative gets a steady share."""
    if graph.representative is not None and graph.expanded % 64 == 0:
        return True
    return graph.expanded < 16 or not graph.expanded & (graph.expanded - 1)


cdef list read_steps(StateGraph graph, answer):
    """The targets. `read` gets the hash of each and the number of its name, and their slots are
    fetched meanwhile, so that the waits for memory overlap."""
    cdef uint32_t hashed, name = 0
    cdef bint as_given = type(answer) is list and not graph.named and graph.representative is None
    cdef list targets = answer if as_given else []
    graph.read.size = 0
    if type(answer) is not GENERATOR and type(answer) is not list:
        answer = calls.several(answer)
    for item in answer:
        if graph.named:
            name = name_number(graph, item)
            item = item[1]
        if graph.representative is not None:
            item = representative(graph, item)
        hashed = hash_of(item)
        prefetch(<uint64_t*> graph.slots.data + (hashed & graph.mask))
        if not as_given:
            targets.append(item)
        push(&graph.read, hashed)
        push(&graph.read, name)
    return targets


cdef int collect(StateGraph graph, list targets) except -1:
    """Puts each different step in `pending`."""
    cdef uint32_t target, name
    cdef size_t i
    cdef set met = None
    for i in range(graph.read.size // 2):
        if i >= <size_t> len(targets):
            raise RuntimeError("the list of successors changed while it was read")
        target = add(graph, targets[i], items(&graph.read)[2 * i])
        name = items(&graph.read)[2 * i + 1]
        if graph.pending.size < SHORT_ROW:
            if is_pending(graph, target, name):
                continue
        else:
            key = <uint64_t> name << 32 | target
            if met is None:
                met = set()
            if key in met or is_pending(graph, target, name):
                continue
            met.add(key)
        push(&graph.pending, target)
        if graph.named:
            push(&graph.pending, name)
    return 0


cdef inline bint is_pending(StateGraph graph, uint32_t target, uint32_t name) noexcept:
    """Whether the step is among the first SHORT_ROW items."""
    cdef const uint32_t* pending = items(&graph.pending)
    cdef size_t i = 0
    while i < min(graph.pending.size, <size_t> SHORT_ROW):
        if pending[i] == target and (not graph.named or pending[i + 1] == name):
            return True
        i += 1 + graph.named
    return False


cdef int64_t name_number(StateGraph graph, item) except -1:
    if type(item) is tuple and len(<tuple> item) == 2 and type(item[0]) is str:
        number = graph.numbers.get(item[0])
        if number is not None:
            return number
    return other_name_number(graph, item)


cdef int64_t other_name_number(StateGraph graph, item) except -1:
    if type(item) is tuple and len(<tuple> item) == 2:
        try:
            return graph.numbers[item[0]]
        except (KeyError, TypeError):
            pass
    return graph.methods.number(calls.step(item)[0])


cdef int evaluate(StateGraph graph, state, uint32_t number) except -1:
    """Sets the state's truth."""
    graph.atom = ""
    truth = label_truth(graph, graph.labels(state)) if graph.needs_labels else 0
    for each in graph.functions:
        graph.atom, bit, function = each
        if function(state):
            truth = either(truth, bit)
    if truth is not graph.last_truth:
        known = graph.truth_numbers.get(truth)
        if known is None:
            graph.truths.append(truth)
            graph.truth_numbers[truth] = known = len(graph.truths)
        graph.last_truth, graph.last_truth_number = truth, known
    entry(graph, number).truth = graph.last_truth_number
    return 0


cdef int explain_atom(StateGraph graph, uint32_t number) except -1:
    try:
        return pending_error()
    except FAILURES as error:
        graph.failed = number
        raise calls.explained(graph.methods.atom_call(graph.atom, graph.states[number]), error)


cdef label_truth(StateGraph graph, answer):
    truth = 0
    if type(answer) is dict:
        for name, value in (<dict> answer).items():
            if value:
                truth = either(truth, label_bit(graph, name))
    else:
        plain = type(answer) in (set, frozenset, list, tuple, GENERATOR)
        for name in answer if plain else calls.true_names(answer):
            truth = either(truth, label_bit(graph, name))
    return truth


cdef inline either(truth, bit):
    """`truth | bit`, without the call where one of them is NO_ATOM, as is usual."""
    return bit if truth is NO_ATOM else truth if bit is NO_ATOM else truth | bit


cdef inline label_bit(StateGraph graph, name):
    bit = graph.label_bits.get(name) if type(name) is str else None
    if bit is None:
        graph.methods.seen |= calls.true_names([name])
        bit = 0 if name in graph.methods.functions else graph.bits.get(name, 0)
        graph.label_bits[name] = bit
    return bit

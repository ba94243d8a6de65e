cimport cython
from libc.stdint cimport int64_t, uint32_t, uint64_t

from lazymc.native.buffer cimport Buffer
from lazymc.search.product.pairing cimport Pairing, Sources
from lazymc.search.storage.compression cimport Compressor
from lazymc.search.storage.states cimport Cursor


@cython.final
cdef class Expander(Pairing):
    cdef Cursor cursor
    cdef Compressor compressor  # None unless states are compressed
    cdef Buffer scratch
    cdef uint64_t* source_keys  # room for those of MOST_STATES states
    cdef uint64_t* source_states  # and for as many model states as a batch may have
    cdef uint64_t* masked  # room for one model state, for the guides and for `pack`

    # Appends the edges of a state to the batch, and returns its flags (see tables.pxd).
    cdef int64_t generate(self, uint32_t state) except -1 nogil
    # Fills in the `source_keys` of stored states.
    cdef void load_sources(self, Sources* sources, const uint32_t* states) noexcept nogil
    # Makes a new batch of the edges of the `source_keys`, which it spoils. Once there are enough,
    # it lowers `sources.count`. Returns 0 if a worker needs the main thread to extend a table.
    cdef int generate_all(self, Sources* sources) except -1 nogil
    # The two halves of `generate`, for a key that is not in the store.
    cdef uint32_t load(self, const uint64_t* key) noexcept nogil
    cdef int64_t generate_loaded(self, uint32_t automaton) except -1 nogil
    # Finds or adds the batch's targets in the store. For the main thread only.
    cdef int resolve(self) except -1 nogil
    # As `resolve`, but a target that is not in the store becomes ABSENT, which is also START.
    cdef void look_up(self) noexcept nogil
    # The two halves of `resolve`. After `guess`, the ids of known targets are nearly always right.
    cdef void guess(self) noexcept nogil
    cdef int confirm(self) except -1 nogil

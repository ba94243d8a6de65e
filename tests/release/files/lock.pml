/* The lock is tested in one step and set in the next. */
#include "limits.h"

bool locked
byte inside

active [N] proctype user() {
    bit visited
wait:
    do
    ::  !locked -> locked = true
        inside++
cs:     assert(!crowded)
        visited = 1
        inside--
        locked = false
    od
}

ltl mutex { [] !crowded }
ltl served { [] (user[0]@wait -> <> user[0]@cs) }
ltl { [] !at_least(2) }

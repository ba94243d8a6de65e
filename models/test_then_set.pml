/* A lock that is tested in one step and set in the next. Both processes can get in between the
 * two, so `assertions` and `exclusion` are violated. With -D ATOMIC the two are one step, and
 * both hold. */

bool locked;
byte inside;

inline acquire() {
#ifdef ATOMIC
    atomic { !locked -> locked = true }
#else
    !locked -> locked = true
#endif
}

active [2] proctype user() {
    do
    :: acquire();
       inside++;
       assert(inside == 1);
       inside--;
       locked = false
    od
}

ltl exclusion { [] (inside <= 1) }

/* Holds either way. */
ltl someone_enters { [] <> (inside > 0) }

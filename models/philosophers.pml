/* N philosophers share N forks, and each takes the left one first: `deadlock` is violated.
 * With -D ORDERED each takes the fork with the lower number first, and there is no deadlock. */

#ifndef N
#define N 4
#endif

#define LEFT _pid
#define RIGHT ((_pid + 1) % N)

#ifdef ORDERED
#define FIRST (LEFT < RIGHT -> LEFT : RIGHT)
#define SECOND (LEFT < RIGHT -> RIGHT : LEFT)
#else
#define FIRST LEFT
#define SECOND RIGHT
#endif

bool taken[N];
byte eating;

inline pick_up(fork) {
    atomic { !taken[fork] -> taken[fork] = true }
}

active [N] proctype philosopher() {
think:
    do
    :: pick_up(FIRST);
hungry:
       pick_up(SECOND);
       eating++;
eat:   eating--;
       taken[SECOND] = false;
       taken[FIRST] = false
    od
}

/* Holds. */
ltl neighbours { [] !(philosopher[0]@eat && philosopher[1]@eat) }

/* Holds only with -D ORDERED. */
ltl someone_eats { [] <> (eating > 0) }

/* Violated either way: the others may always be quicker. */
ltl first_eats { [] <> philosopher[0]@eat }

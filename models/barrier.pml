/* A reusable barrier that reverses its sense. The last thread to arrive resets the count and lets
 * the others go; no thread may get a whole phase ahead of another.
 *
 *     lazymc check models/barrier.pml -D N=20 --stats
 */
#ifndef N
#define N 4
#endif

byte missing = N;
bit sense;
byte working[2];   /* how many threads are at work in a phase of each sense */

active [N] proctype thread() {
    bit mine;
    byte left;
    do
    :: working[mine]++;
       working[mine]--;
       mine = 1 - mine;
       atomic { missing--; left = missing };
       if
       :: left == 0 -> missing = N; sense = mine
       :: else -> sense == mine
       fi
    od
}

ltl in_step { [] (working[0] == 0 || working[1] == 0) }
ltl goes_on { [] <> (sense == 0) && [] <> (sense == 1) }

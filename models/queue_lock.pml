/* A queue lock in the manner of Mellor-Crummey and Scott: each thread appends itself to a linked
 * list with one atomic swap, and spins on a flag of its own until its predecessor clears it.
 *
 *     lazymc check models/queue_lock.pml -D N=8 --stats
 *
 * The threads are interchangeable, so one state stands for up to N! others.
 */
#ifndef N
#define N 4
#endif
#define NIL 255

byte tail = NIL;
byte next[N] = NIL;
bool locked[N];
byte inside;

active [N] proctype thread() {
    byte before;
    do
    :: atomic { before = tail; tail = _pid };
       if
       :: before != NIL ->
          locked[_pid] = true;
          next[before] = _pid;
waiting:  !locked[_pid]
       :: else
       fi;
       inside++;
critical:
       inside--;
       if
       :: atomic { tail == _pid -> tail = NIL }
       :: atomic { next[_pid] != NIL -> locked[next[_pid]] = false; next[_pid] = NIL }
       fi
    od
}

ltl exclusion { [] (inside <= 1) }
ltl progress { [] <> (inside == 1) }

/* A thread in the queue is served even without fairness: the others come to wait behind it. */
ltl served { [] (thread[0]@waiting -> <> thread[0]@critical) }

/* Peterson's mutual exclusion for two processes. Either may stay idle for ever. */

bool wants[2];
byte turn;
byte inside;

active [2] proctype user() {
    byte other = 1 - _pid;
idle:
    do
    :: wants[_pid] = false
    :: wants[_pid] = true;
       turn = other;
wait:  !wants[other] || turn == _pid;
       inside++;
critical:
       assert(inside == 1);
       inside--;
       wants[_pid] = false
    od
}

/* Holds. */
ltl exclusion { [] !(user[0]@critical && user[1]@critical) }

/* Holds with --fair weak. Without it, the other process may take every step. */
ltl no_starvation { [] (user[0]@wait -> <> user[0]@critical) }

/* Violated: a process need never ask. */
ltl keeps_entering { [] <> user[0]@critical }

/* Caches that share one memory line, kept coherent by a directory. A cache asks to read or to write;
 * the directory takes one request at a time, and first recalls the copies that are in the way.
 *
 *     lazymc check models/coherence.pml -D N=10 --stats
 */
#ifndef N
#define N 4
#endif

mtype = { invalid, shared, modified };
chan request = [0] of { byte, mtype };
chan grant[N] = [1] of { mtype };
chan released = [0] of { bit };

bool recall;             /* the directory wants every copy back */
byte readers, writers;   /* as the caches see it */

active [N] proctype cache() {
    mtype line = invalid;
    do
    :: line == invalid ->
       if
       :: request ! _pid, shared
       :: request ! _pid, modified
       fi;
asking:
       atomic {
           grant[_pid] ? line;
           if
           :: line == shared -> readers++
           :: else -> writers++
           fi
       };
holding:
       recall;
       atomic {
           if
           :: line == shared -> readers--
           :: else -> writers--
           fi;
           line = invalid
       };
       released ! 1
    od
}

active proctype directory() {
    byte who, copies;
    mtype wanted, granted = shared;
    do
    :: request ? who, wanted;
       if
       :: wanted == modified || granted == modified ->
          recall = true;
          do
          :: copies > 0 -> released ? _; copies--
          :: else -> break
          od;
          recall = false
       :: else
       fi;
       atomic { grant[who] ! wanted; granted = wanted; copies++ }
    :: copies == N -> granted = modified; recall = true;
       do
       :: copies > 0 -> released ? _; copies--
       :: else -> break
       od;
       recall = false
    od
}

ltl coherent { [] (writers == 0 || (writers == 1 && readers == 0)) }
ltl answered { [] (cache[0]@asking -> <> cache[0]@holding) }

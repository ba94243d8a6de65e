/* A lift for a tall building: buttons, a dispatcher, and a controller that works the door and the
 * motor. The buttons alone have 4^FLOORS settings, but whether the cabin can move with its door open
 * depends on three small processes only. Pruning finds that out:
 *
 *     lazymc check models/lift.pml --property door_shut_while_moving --stats
 *
 * The other properties need the whole state space; try them with -D FLOORS=3.
 */
#ifndef FLOORS
#define FLOORS 16
#endif

mtype = { open, shut, start, stop, done };
chan to_door = [0] of { mtype };
chan to_motor = [0] of { mtype };
chan reply = [0] of { mtype };
chan orders = [1] of { byte };

bool called[FLOORS];   /* the button on each landing */
bool chosen[FLOORS];   /* the buttons in the cabin */
byte floor;
bool door_open, moving;

active proctype passengers() {
    byte wish;
    do
    :: atomic {
           select (wish : 0 .. FLOORS - 1);
           if
           :: called[wish] = true
           :: chosen[wish] = true
           fi;
           wish = 0
       }
    od
}

active proctype dispatcher() {
    byte scan;
    do
    :: called[scan] || chosen[scan] -> orders ! scan; scan = (scan + 1) % FLOORS
    :: else -> scan = (scan + 1) % FLOORS
    od
}

active proctype controller() {
    byte target;
    do
    :: orders ? target;
       to_motor ! start; reply ? done;
       do
       :: floor < target -> floor++
       :: floor > target -> floor--
       :: else -> break
       od;
       to_motor ! stop; reply ? done;
       to_door ! open; reply ? done;
       atomic { called[floor] = false; chosen[floor] = false };
       to_door ! shut; reply ? done
    od
}

active proctype door() {
    do
    :: to_door ? open -> door_open = true; reply ! done
    :: to_door ? shut -> door_open = false; reply ! done
    od
}

active proctype motor() {
    do
    :: to_motor ? start -> moving = true; reply ! done
    :: to_motor ? stop -> moving = false; reply ! done
    od
}

ltl door_shut_while_moving { [] !(moving && door_open) }

/* Holds only with --fair weak: otherwise the passengers may keep everyone else from moving. */
ltl ground_floor_is_served { [] (called[0] -> <> (floor == 0 && door_open)) }

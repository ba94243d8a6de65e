/* The alternating bit protocol, over a link that may lose any message in either direction.
 * The sender numbers its items modulo ITEMS, and sends each again until it is acknowledged. */

#ifndef ITEMS
#define ITEMS 3
#endif

mtype = { data, ack };

chan to_receiver = [1] of { mtype, bit, byte };
chan to_sender = [1] of { mtype, bit, byte };

byte sent;      /* the item that the sender is working on */
byte expected;  /* the item that should be delivered next */
bool lost;      /* whether the link dropped the latest message */

inline transmit(link, kind, tag, item) {
    if
    :: atomic { link!kind, tag, item; lost = false }
    :: lost = true
    fi
}

active proctype sender() {
    bit tag, answer;
    do
    :: transmit(to_receiver, data, tag, sent);
       if
       :: to_sender?ack, answer, _;
          if
          :: answer == tag -> tag = 1 - tag; sent = (sent + 1) % ITEMS
          :: else
          fi
       :: timeout
       fi
    od
}

active proctype receiver() {
    bit wanted, tag;
    byte item;
    do
    :: to_receiver?data, tag, item;
       if
       :: tag == wanted ->
delivery: assert(item == expected);
          expected = (expected + 1) % ITEMS;
          wanted = 1 - wanted
       :: else
       fi;
       transmit(to_sender, ack, tag, 0)
    od
}

/* Holds: the receiver is never more than one item ahead. */
ltl in_step { [] (expected == sent || expected == (sent + 1) % ITEMS) }

/* Violated: the link may lose everything. */
ltl delivers { [] <> receiver@delivery }

/* Holds: once the link stops losing messages, items keep arriving. */
ltl recovers { (<> [] !lost) -> ([] <> receiver@delivery) }

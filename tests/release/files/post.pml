/* The receiver waits for a third message that never comes. */
mtype = { ping, pong }
typedef Log { byte count; mtype last[2] }
chan box = [1] of { mtype, byte }
chan hand = [0] of { bit }
Log log

proctype receiver() {
    byte value
    do
    :: box ? log.last[0], value -> atomic { log.count++; printf("got %d\n", value) }
    :: hand ? 1
    od
}

init { run receiver(); box ! ping, 1; hand ! 1; box ! pong, 2 }

never {
    do
    :: true
    :: log.count == 2 -> break
    od
accept:
    do :: log.count == 2 od
}

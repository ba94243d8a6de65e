#ifndef N
#define N 2
#endif
#define crowded (inside > 1)
#define at_least(n) (inside >= (n))

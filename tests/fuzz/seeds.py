"""Valid inputs for the fuzzer to start from: the example models, and some made here."""

from pathlib import Path
from random import Random

import lazymc
from lazymc.frontends.kripke import read_kripke
from lazymc.oracles.random_formulas import Formulas
from lazymc.oracles.random_promela import random_program
from lazymc.oracles.random_structures import random_structure
from lazymc.report.json_format import Run, write_run

_MODELS = Path(__file__).parents[2] / "models"
WORKSHOP = (_MODELS / "workshop.pnml").read_text(encoding="utf-8")

NEIGHBOURS = {
    "model.txt": "init idle\natoms q\nidle: -> idle, busy\nbusy: p -> idle done\ndone: ->\n",
    "sizes.h": "#ifndef N\n#define N 2\n#endif\n#define NEXT(i) ((i + 1) % N)\n",
    "small.pml": """\
#define ready (turn == 1)
#define at(i) P[i]@cs
mtype = { ask, tell };
typedef Cell { byte f; bit g[2] };
Cell cells[2]; byte turn; chan c = [1] of { mtype, byte };
active [2] proctype P() { byte x; do :: turn == _pid -> cs: c!ask(x); c?_,x; turn = 1 - turn od }
""",
    "never.hoa": 'HOA: v1 Start: 0 AP: 1 "p" Acceptance: 0 t --BODY-- State: 0 [!0] 0 --END--\n',
}
"""Files that lie beside the fuzzed one."""


def _examples(suffix):
    return [path.read_text(encoding="utf-8") for path in sorted(_MODELS.glob(f"*.{suffix}"))]


def _structures(fair_sets):
    densities = {"p": 0.5, "q": 0.5}
    return [random_structure(Random(size), size, densities, fair_sets).text for size in (1, 3, 5)]


def formulas():
    drawn = Formulas(Random(0), ["p", "q", "door-open"])
    return [
        *(str(drawn.tree(size)) for size in range(2, 12)),
        "[]<>p && ~(q V r) => <>[] s <=> GFp",
        "always (p implies eventually q) until true xor False",
        "□(p → ◇q) ∧ ¬r ∨ X s",
        "G (p -> O q S Y r) & H (Z p T q) & (p ~> F[1:3] X[2] G[0..] q)",
        "{p; q[*1..2] : first_match(r[->2] ##[0:2] s)} |=> {p[=1] && q[:+] & r*}! U {p | [*0]}",
        "forall i in 0..2: exists j in i + 1..(4 % 3) * 2: i != j -> {p[i][*j]} <>-> X[j] q[j - 1]",
    ]


def formulas_over_promela():
    return [
        "G (P[0]@cs -> F (turn + 1) * 2 == 2)",
        "[] (ready U at(1)) || <> (cells[turn].g[0] && len(c) > 0)",
        "F c?[ask, _] & G (P[1]:x != 'a') & G (turn -> 1 : 0) >= -1 << 2",
        "G F (_last == 0 | np_ | enabled(1) | nfull(c))",
        "forall i in 0..1: at(i) ~> F[0:2*2] {P[i]:x > 0 : ready; {turn & 1}[+]} []-> Y at(1 - i)",
    ]


def kripke():
    return [NEIGHBOURS["model.txt"], *_examples("txt"), *_structures(None)]


def hoa():
    general = """\
HOA: v1 /* a /* nested */ comment */
name: "an \\"example\\""
States: 3
Start: 0
AP: 2 "p" "q"
Alias: @both 0 & 1
acc-name: Rabin 1
Acceptance: 2 (Fin(0) & Inf(1)) | Inf(!0)
properties: trans-labels
--BODY--
State: 0 "first" {0}
  [@both | !(0 | f)] 1 {1}
  [t] 0
State: 1
  0 1 2 {0 1} 2
State: 2
  [!1] 2
--END--
"""
    return [general, NEIGHBOURS["never.hoa"], *_examples("hoa"), *_structures(2)]


def promela():
    preprocessed = """\
#include "sizes.h"
#if defined(N) && N > 1 // a comment
#define LAST (N - 1)
#else
#define LAST 0
#endif
unsigned u : 3; byte a[N];
init { byte i; for (i : 0 .. LAST) { a[NEXT(i)] = i }; done: printf("%d\\n", u) }
ltl settles { <>[] (a[0] == 1) }
never watch { do :: u > 0 -> break :: else od; accept: do :: skip od }
"""
    drawn = sorted((random_program(Random(seed)).text for seed in range(30)), key=len)
    return [preprocessed, NEIGHBOURS["small.pml"], *drawn[:12], *_examples("pml")]


def patterns():
    return [r"~(.*\d.{10}) & (.\d)", r"[^a-z\]\w]+?|(?:ab){2,3}\u0041\x41", r"a*\.\s{,4}"]


def scripts():
    return [
        """\
(set-logic QF_S) ; a comment
(declare-const x String) (declare-fun |y z| () String) (declare-const b Bool)
(define-fun digit () RegLan (re.range "0" "9"))
(assert (str.in_re x (re.++ (str.to_re "a""\\u{41}") ((_ re.loop 1 3) digit) (re.* re.allchar))))
(assert (let ((r (re.union (re.+ digit) (re.opt re.none)))) (not (str.in_re |y z| (re.comp r)))))
(check-sat) (get-model) (exit)
""",
        """\
(declare-const x String)
(assert (or (= x "ab") (and (str.in_re x (re.diff re.all ((_ re.^ 2) re.allchar))) true)))
(assert (= (re.inter re.all (str.to_re (_ char #x41))) (str.to_re "A")))
(check-sat)
""",
    ]


def traces():
    return ['[{"Add": [0, 1]}, {"Add": [1, 0]}, {"Close": 1}, {"Live": 2}, {"Close": 0}]', "[]"]


def saved_runs():
    model = read_kripke(NEIGHBOURS["model.txt"], "model.txt")
    asked = ["G F p", "G !q", lazymc.Named("deadlock")]
    results = [lazymc.check_all(model, [each], graph=True)[0] for each in asked]
    least = """\
{"format": 1, "verdict": "violated", "results": [{"property": "G F p", "verdict": "violated",
 "counterexample": {"prefix": [{"state": "idle"}], "cycle": [{"state": "idle"}]}}]}"""
    return [least, *(write_run(Run((result,), "model.txt")) for result in results)]


def batches():
    return [
        """\
timeout = "10s"
max-memory = "1G"
[[job]]
models = ["*.pml"]
defines = { N = [2, 3], LOSSY = true }
properties = ["deadlock", { property = "assertions", expect = "holds" }]
fair = "weak"
threads = 2
[[job]]
model = "model.txt"
formulas = ["G F p"]
automaton = "never.hoa"
expect = "violated"
order = "random"
seed = 3
prune = false
max_states = 1000
"""
    ]


def nets():
    pages = """<pnml><net id="n" type="ptnet"><page id="g"><name><text>a</text></name>
<place id="p"><initialMarking><text>2</text></initialMarking></place><transition id="t"/>
<page id="h"><referencePlace id="r" ref="p"/><referenceTransition id="u" ref="t"/>
<arc id="a" source="r" target="u"><inscription><text>2</text></inscription><type value="normal"/>
</arc></page><toolspecific tool="x"><y/></toolspecific></page></net></pnml>"""
    return [WORKSHOP, pages]


def formulas_over_nets():
    xml = """<property-set><property><id>N-LTLCardinality-00</id><description>a</description>
<formula><all-paths><until><before><next><negation><is-fireable><transition>carve</transition>
</is-fireable></negation></next></before><reach><conjunction><globally><true/></globally><finally>
<integer-le><integer-constant>3</integer-constant><tokens-count><place>saws</place>
<place>clamps</place></tokens-count></integer-le></finally></conjunction></reach></until>
</all-paths></formula></property></property-set>"""
    return [
        xml,
        'G (2 * (saws + 1) - clamps <= 3 -> F fireable(carve, join))\n"{saws}-1 != 0" U carving',
    ]

"""Claims about one network, written as formulas: proved by algebra, tested by simulation."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from hypothesis import strategies as st
from sympy import Basic, Derivative, Symbol, Tuple

from pipework.errors import InputError
from pipework.phrases import listed
from proofs.claim import Claim, automatic
from proofs.formulas import refuse_malformed
from proofs.network_notation import NetworkNotation
from proofs.network_setting import network_setting
from proofs.network_trials import Case, NetworkTrial, extremes, usual_demand, variants
from proofs.points import check_formulas
from proofs.proof import Proof

# A leak is drawn as one of these multiples of a junction's usual demand.
_LEAK_SHARES = (1.0, 0.5, 2.0, 0.1, 5.0)


def network_claim(
    id: str,
    statement: str,
    notation: NetworkNotation,
    *formulas: Basic,
    given: Sequence[Basic] = (),
    ranges: Mapping[Symbol, st.SearchStrategy[float]] | None = None,
    proof: Callable[[Proof], None] | None = None,
    **details: Any,
) -> Claim:
    """A claim that formulas in one network's heads, flows and sensitivities always hold.

    It is proved for any increasing laws, demands and source heads. It is tested against the
    simulator on the network with its pipes' lengths, demands and reservoirs' heads varied.

    Parameters
    ----------
    id, statement
        As for `Claim`.
    notation
        The network's symbols.
    *formulas
        The conclusions, in those symbols and in the leaks'. Heads are in m and flows in m³/s.
    given
        The hypotheses, in the same symbols.
    ranges
        What the test draws for a leak's symbol, in m³/s, or for any further symbol. By default a
        leak is 0.1 to 5 times the mean demand.
    proof
        Steps towards the formulas. Their symbols must be made before the claim is.
    **details
        They go to `Claim`.

    Returns
    -------
    Claim
        For `check` or `leaklocus.verify`.

    Raises
    ------
    InputError
        For a formula that is none, or a symbol that has no meaning.

    Examples
    --------
    >>> from sympy import Eq
    >>> from analytic import two_node_network
    >>> from proofs import NetworkNotation, check, network_claim
    >>> net = NetworkNotation(two_node_network())
    >>> mutual = Eq(net.sensitivity("n1", "n2"), net.sensitivity("n2", "n1"))
    >>> check(network_claim("mutual", "Reciprocity.", net, mutual), examples=3).verdict
    'proved'
    """
    if not isinstance(notation, NetworkNotation):
        raise InputError(f"Claim {id}: give the NetworkNotation that its symbols came from.")
    given = [given] if isinstance(given, Basic) else list(given)
    refuse_malformed(id, formulas, given)
    if Tuple(*formulas, *given).has(Derivative):
        raise InputError(
            f"Claim {id}: the network's symbols depend on each other, which Derivative cannot "
            "see. Use the notation's sensitivity or flow_sensitivity."
        )
    ranges = dict(ranges or {})
    symbols = Tuple(*formulas, *given).free_symbols
    quantities = [notation._quantities[s] for s in symbols if s in notation._quantities]
    flows = Tuple(*(flow for each in quantities for _, flow in each.leaks))
    meant = {*notation._quantities, *notation._slopes}
    if taken := meant & (flows.free_symbols | set(ranges)):
        raise InputError(f"Claim {id}: {listed(sorted(map(str, taken)))} already has a meaning.")
    if stray := symbols - meant - flows.free_symbols - set(ranges):
        raise InputError(
            f"Claim {id}: {listed(sorted(map(str, stray)))} is not from this notation, and has no "
            "range."
        )
    leaks = sorted(flows.free_symbols - set(ranges), key=str)
    usual = st.sampled_from([share * usual_demand(notation.network) for share in _LEAK_SHARES])
    named = [id for each in quantities for id in (each.id, each.junction)]
    named += [link for link, slope in notation._form.slopes.items() if slope in symbols]

    def test(case: Case) -> None:
        check_formulas(formulas, given, NetworkTrial(notation, case))

    return Claim(
        id,
        statement,
        formulas=formulas,
        given=given,
        proof=proof or automatic,
        cases=variants(notation.network, dict.fromkeys(leaks, usual) | ranges),
        test=test,
        _setting=network_setting(notation, symbols, bool(proof or details.get("lemmas"))),
        _extremes=partial(extremes, named, [symbol.name for symbol in leaks]),
        **details,
    )

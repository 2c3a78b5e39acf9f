"""List prices, for the stand-in and for estimates made without an account."""

from ...tasks.solvers.ionq_job import Size

# Azure Quantum's prices for IonQ Forte in December 2026, in USD. A contract with IonQ may differ.
ONE_QUBIT_GATE = 0.0001645
TWO_QUBIT_GATE = 0.001121
MINIMUM = {False: 25.7899, True: 168.195}  # Without debiasing, and with it.


def list_price(size: Size) -> float:
    if not size.paid:
        return 0.0
    shot = size.one_qubit_gates * ONE_QUBIT_GATE + size.two_qubit_gates * TWO_QUBIT_GATE
    return max(size.shots * shot, MINIMUM[size.debiasing])

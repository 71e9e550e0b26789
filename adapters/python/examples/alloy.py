#!/usr/bin/env python3
"""A random fcc alloy in ASE's EMT potential, which shows trends and is not fit to design a real one."""

import labhelm
import numpy as np
from ase.build import bulk
from ase.calculators.emt import EMT
from ase.eos import EquationOfState
from ase.units import GPa


def squeeze(run: labhelm.Run) -> dict[str, float]:
    """Reports the bulk modulus, energy and density of a 32-atom cell of the given composition."""
    atoms = bulk("Cu", "fcc", a=1, cubic=True).repeat(2)
    symbols = [element for element, count in run.items() for _ in range(count)]
    atoms.symbols = np.random.default_rng(run.id).permutation(symbols)
    atoms.calc = EMT()
    volumes, energies = [], []
    for lattice_constant in np.linspace(3.4, 4.2, 7):
        atoms.set_cell([2 * lattice_constant] * 3, scale_atoms=True)
        volumes.append(atoms.get_volume())
        energies.append(atoms.get_potential_energy())
    volume, energy, modulus = EquationOfState(volumes, energies).fit()
    density = 1.66054 * atoms.get_masses().sum() / volume
    return {"bulk_modulus": modulus / GPa, "mixing_energy": 1000 * energy / len(atoms), "density": density}


if __name__ == "__main__":
    labhelm.main(squeeze)

import pytest

AWKWARD = """
    C O [He] [H+] [H][H] [2H]O[2H] [Fe] [Og] [Na+].[Cl-] [Ca+2].[O-]C([O-])=O [CH3] [13CH4] *CC*
    [NH3]->[Pt](<-[NH3])(Cl)Cl CC[Sn](CC)(CC)CC O=[U+2]=O FS(F)(F)(F)(F)F
    [Fe+2].c1cc[cH-]c1.c1cc[cH-]c1 C[Se]C OB(O)c1ccccc1 C[Si](C)(C)O [Br-].CCCC[N+](C)(C)C
    C12C3C4C1C5C2C3C45 C1C2CC3CC1CC(C2)C3 C1CC1 C1CO1 O.O.O.O.O.O.[Mg+2] [H]/N=C(/C)CC
"""
ORGANIC = """
    CC(=O)Oc1ccccc1C(=O)O CN1CCC[C@H]1c1cccnc1 C/C=C/C(=O)O CCN(CC)CCCC(C)Nc1ccnc2cc(Cl)ccc12
    Cc1ccc(-c2cc(C(F)(F)F)nn2-c2ccc(S(N)(=O)=O)cc2)cc1 Cn1cnc2c1c(=O)n(C)c(=O)n2C
    CC1(C)S[C@@H]2[C@H](NC(=O)Cc3ccccc3)C(=O)N2[C@H]1C(=O)O N[C@@H](CS)C(=O)O NC(=N)NCCCC(N)C(=O)O
    OC[C@H]1OC(O)[C@H](O)[C@@H](O)[C@@H]1O C[C@H]1CC[C@@H](C)CC1 O=[N+]([O-])c1ccc(O)cc1 CC(=O)NO
    CCOP(=O)(O)O CS(=O)(=O)O CS(=O)(=O)Nc1ccccc1 CS(C)(=O)=O NC(N)=S c1ccsc1 c1cscn1 c1ccoc1
    c1cocn1 Cc1nnn[nH]1 Nc1ccccn1 CN1CCOCC1 C1CNCCN1 C1CCNCC1 O=C1CCC(=O)N1 O=C1CCCO1 CNC(=O)OC
    CNC(N)=O CC(N)=O CC=O CC(C)=O CC(C)=NO CC(C)=NN CC=NC NNc1ccccc1 c1ccccc1N=Nc1ccccc1 CN=C=O
    CN=C=S CC#N CC#C CCCCCCCCBr ICCOC C1CCC2(C1)CCCC2 c1ccc2[nH]ccc2c1 CC(O)=CC(C)=O CCOO
    NC(=N)c1ccccc1 CC(=O)N(C)C OC(=O)c1ccccc1 CC1CO1 CCOP(=O)(OC)OC CC(C)(C)[NH3+]
"""


@pytest.fixture(scope="session")
def awkward():
    """Single atoms, salts, metals, isotopes, radicals and cages."""
    return AWKWARD.split()


@pytest.fixture(scope="session")
def organic():
    """Between them, every functional group that `descriptors` counts."""
    return ORGANIC.split()


@pytest.fixture(scope="session")
def respell():
    """The same molecule with its atoms in a random order, in one of SMILES' styles."""
    from rdkit import Chem

    def respell(smiles, seed):
        mol = Chem.MolFromSmiles(smiles)
        if seed % 4 == 1:
            mol = Chem.AddHs(mol)
        if seed % 4 == 2:
            Chem.Kekulize(mol, clearAromaticFlags=True)
        if seed % 4 == 3:
            for atom in mol.GetAtoms():
                atom.SetAtomMapNum(atom.GetIdx() + 1)
        # A seed of 0 would mean no seed.
        return Chem.MolToRandomSmilesVect(mol, 1, randomSeed=seed + 1)[0]

    return respell

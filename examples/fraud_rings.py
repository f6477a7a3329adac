"""Fraud rings in Cypher: accounts that are tied together by shared devices or by transfers.

    python examples/fraud_rings.py [FILE]

FILE lists logins, an account and a device on each row, in any format that dbconn reads. Without it, a small
made-up bank is used.
"""

import sys

import kuzu

import dbconn
from dbconn.readers import read_edges

SCHEMA = """
    CREATE NODE TABLE Account (id STRING PRIMARY KEY);
    CREATE NODE TABLE Device (id STRING PRIMARY KEY);
    CREATE REL TABLE Uses (FROM Account TO Device);
    CREATE REL TABLE Pays (FROM Account TO Account, amount DOUBLE)
"""
LARGEST_RINGS = """
    MATCH (a:Account)
    WITH ring_component_id('Account:' + a.id) AS ring, count(*) AS accounts, min(a.id) AS example
    RETURN accounts, example ORDER BY accounts DESC, example LIMIT 3
"""
PAY = """
    MATCH (a:Account {id: $payer}) CREATE (a)-[:Pays {amount: 9900.0}]->(:Account {id: $payee})
"""
IS_TIED = "RETURN ring_connected('Account:' + $a, 'Account:' + $b)"


def logins(arguments: list[str]) -> list[tuple[object, object]]:
    if arguments:
        with read_edges(arguments[0]) as file:
            rows = file.edges().read_all().select([file.source, file.target]).drop_null()
        return list(zip(*rows.to_pydict().values(), strict=True))
    honest = [(f"customer{n}", f"phone{n}") for n in range(200)]
    family = [("customer0", "tablet"), ("customer1", "tablet")]
    mules = [(f"mule{n}", f"burner{(n + step) // 2}") for n in range(6) for step in (0, 1)]
    return honest + family + mules


def main(arguments: list[str]) -> None:
    with kuzu.Database() as bank, dbconn.attach(bank) as manager:
        cypher = manager.connection.execute
        cypher(SCHEMA)
        rings = manager.create_index(["Uses", "Pays"], name="ring")
        rings.insert_edges(
            [(f"Account:{account}", f"Device:{device}") for account, device in logins(arguments)]
        )

        (size, suspect), *others = cypher(LARGEST_RINGS).get_all()
        print(f"Largest ring: {size} accounts, among them {suspect}")
        for size, example in others:
            print(f"Next: {size}, with {example}")

        # Ordinary Cypher, and no call to sync(): the next query knows.
        both = {"a": suspect, "b": "newcomer"}
        cypher(PAY, {"payer": suspect, "payee": "newcomer"})
        print(
            "A newcomer is paid by", suspect, "and is tied to the ring:", cypher(IS_TIED, both).get_next()[0]
        )
        farthest = max(rings.members(f"Account:{suspect}").to_pylist())
        print("Why:", " - ".join(rings.path("Account:newcomer", farthest)))

        cypher("MATCH ()-[payment:Pays]->(:Account {id: 'newcomer'}) DELETE payment")
        print("The payment is reversed. Still tied:", cypher(IS_TIED, both).get_next()[0])


if __name__ == "__main__":
    main(sys.argv[1:])

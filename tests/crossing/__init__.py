"""Crosses, pair by pair, every kind of data, term, option and verb, through the public interface.

| Module | Holds | A new feature adds |
|---|---|---|
| `rows` | The kinds of data, terms, options, targets and methods | A row |
| `verbs` | The public calls | A row |
| `remedies` | What a refusal's advice asks of the user | A row for new advice |
| `properties` | What must hold of an answer | Where its option may change nothing |
| `cases` | A choice of rows, and what a row needs beside it | What its row needs, if anything |
| `arguments` | What a user would type for a case | A new argument |
| `design` | Which cases run | |
| `calls` | Running one call, and what came of it | |
| `examine` | All the checks on one case | |

`test_crossing.py` runs a sample, and `benchmarks/crossing.py` all of it.
"""

"""The trusted part of the checker: a verdict of `proved` rests on this folder and on sympy.

`ledger` keeps the facts, each with what it rests on, and is the only way to add one. It asks
`decide` whether a formula follows from others. The other modules serve `decide`.
"""

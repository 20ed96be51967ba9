\ Three plants serve four markets. A plant's cost rises ever more slowly with its output,
\ so the objective is concave, and the cheapest plan concentrates production.
Minimize
 cost: 20 north + 22 east + 19 south
   + 2 n1 + 4 n2 + 7 n3 + 6 n4 + 5 e1 + 2 e2 + 3 e3 + 6 e4 + 7 s1 + 6 s2 + 4 s3 + 2 s4
   + [ - 0.16 north ^2 - 0.22 east ^2 - 0.12 south ^2 ] / 2
Subject To
 north_ships: n1 + n2 + n3 + n4 - north = 0
 east_ships:  e1 + e2 + e3 + e4 - east = 0
 south_ships: s1 + s2 + s3 + s4 - south = 0
 market1: n1 + e1 + s1 = 30
 market2: n2 + e2 + s2 = 45
 market3: n3 + e3 + s3 = 25
 market4: n4 + e4 + s4 = 40
Bounds
 north <= 90
 east <= 80
 south <= 100
End

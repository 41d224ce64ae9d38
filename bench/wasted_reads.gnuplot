# Wasted reads against filter memory. Takes data, chart and keys.
set terminal pngcairo size 820,500 noenhanced font ",12"
set output chart
set datafile separator comma
set title sprintf("Missing keys, over the life of a leveled database that grows to %d keys", keys)
set xlabel "Filter memory, bits a key"
set ylabel "Wasted reads in 1,000 Gets"
set logscale y
set xrange [3.5:17]
set xtics 2
set grid linecolor "#dddddd" linetype 1
set border 3
set tics nomirror
set key bottom left Left reverse
rows(name) = sprintf("<awk -F, '$1 == \"%s\" && $3 > 0' '%s'", name, data)
plot rows("Bloom") using 2:3 with linespoints linewidth 2 pointtype 5 linecolor "#777777" title "Bloom", \
     rows("Ribbon") using 2:3 with linespoints linewidth 2 pointtype 9 linecolor "#ee7733" title "Ribbon", \
     rows("elh") using 2:3 with linespoints linewidth 3 pointtype 7 linecolor "#0077bb" title "elh", \
     rows("Bound") using 2:3 with lines dashtype 2 linecolor "black" title "The bound for any filters"

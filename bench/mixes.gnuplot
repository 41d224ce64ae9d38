# The mixes' speeds as bars. Takes data, the table of elh-bench mixes, and chart.
set terminal pngcairo size 900,400 noenhanced font ",12"
set output chart
set datafile separator "|"
set title "Speed over stock Bloom and the skip list, by the CPU of all threads"
set style data histograms
set style fill solid noborder
set boxwidth 0.9
set yrange [0:2.2]
set ytics 0.5
set grid ytics linecolor "#dddddd" linetype 1
set border 3
set tics nomirror
set xtics scale 0
set key top left horizontal Left reverse
set arrow from graph 0, first 1 to graph 1, first 1 nohead dashtype 2 front
rows = sprintf("<sed '1,2d; s/ *| */|/g; s/Uniform Gets/Uniform/' '%s'", data)
plot rows using 4:xtic(2) linecolor "#ee7733" title "Tuned stock", \
     rows using 5 linecolor "#88ccee" title "elh's filter alone", \
     rows using 6 linecolor "#0077bb" title "elh's filter and memtable"

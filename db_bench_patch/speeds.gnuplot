# The speeds as bars. Takes data, the rows of report.awk's table.
set terminal pngcairo size 900,420 noenhanced font ",11"
set datafile separator "|"
set title "db_bench: speed over stock RocksDB"
set style fill solid noborder
set boxwidth 0.36
set yrange [0:*]
set autoscale xfix
set offsets 0.4, 0.4, graph 0.08, 0
set grid ytics linecolor "#dddddd" linetype 1
set border 3
set tics nomirror
set xtics scale 0 rotate by 25 right
set key top left Left reverse
set arrow from graph 0, first 1 to graph 1, first 1 nohead dashtype 2 front
plot data using ($0 - 0.19):5 with boxes linecolor "#ee7733" title "Tuned stock", \
     data using ($0 + 0.19):6 with boxes linecolor "#0077bb" title "elh", \
     data using ($0 + 0.19):6:(sprintf("%.2f", $6)) with labels offset 0, 0.6 notitle, \
     data using 0:(0):xtic(2) with dots notitle

# Draws paper.png from the .data files that scripts/paper leaves.
set terminal pngcairo size 1400,900 noenhanced font ",10"
set output "paper.png"
set multiplot layout 2,2
set grid ytics
set key top left
set style fill solid noborder
set style histogram clustered gap 1
set linetype 1 linecolor "#4477aa"
set linetype 2 linecolor "#ee6677"
set linetype 3 linecolor "#228833"
set linetype 4 linecolor "#ccbb44"
set yrange [0:*]

set title "Figure 5: entropy by words hashed (its 99% bound where no collision was seen)"
set xlabel "words"
set ylabel "bits"
set xtics 1
set key bottom right
sets = system("awk '!seen[$1]++ { print $1 }' paper-entropy.data")
plot for [name in sets] "paper-entropy.data" \
  using 2:(strcol(1) ne name ? NaN : strcol(3) eq "inf" ? $4 : $3) with linespoints linewidth 2 pointtype 7 title name

set title "Figure 9a: hash table speed-up over whole-key wyhash, on the paper's 80-byte keys"
set xlabel "keys stored"
set ylabel "speed-up"
set xtics auto
set logscale x
set xrange [700:14000000]
plot "paper-scaling.data" using 2:3 with linespoints linewidth 2 pointtype 7 title "misses", \
     "" using 2:4 with linespoints linewidth 2 pointtype 7 title "hits", 1 linecolor "black" dashtype 2 notitle

unset logscale x
set xrange [*:*]
set bmargin 4
unset xlabel
set key top left
set xtics scale 0
set title "Figure 6: hash table speed-up over Abseil with wyhash"
plot "table.data" using 6:xtic(strcol(1) . "\n" . strcol(2)) with histograms title "misses", \
     "" using 11 with histograms title "hits", 1 linecolor "black" dashtype 2 notitle

set title "Figure 10: Bloom filter speed-up over whole-key xxh3"
plot "paper-filter.data" using 4:xtic(strcol(1) . "\n" . strcol(2)) with histograms notitle, \
     1 linecolor "black" dashtype 2 notitle
unset multiplot

# Draws tabulation.png from tabulation.csv: colours are hash functions, and line
# styles are probing schemes.
set terminal pngcairo size 1400,860 noenhanced font ",10"
set output "tabulation.png"
set datafile separator comma
set multiplot layout 2,3 margins 0.05,0.98,0.13,0.95 spacing 0.05,0.11
functions = "multiply-shift-32 multiply-shift-64 char-32 short-32 char-64 short-64 wyhash"
colours = "#4477aa #66ccee #228833 #ccbb44 #ee6677 #aa3377 #000000"
schemes = "linear quadratic chaining"
set xlabel "load factor"
set logscale y 2
set grid
set key at screen 0.5,0.03 center vertical maxrows 2 samplen 3
do for [keys in "integers words"] {
  do for [field = 5:7] {
    set title keys . ": " . (field == 5 ? "mean probes" : field == 6 ? "longest probe count" : "ns to find a key")
    plot for [f = 1:7] for [s = 1:3] "tabulation.csv" \
           using 4:(strcol(1) eq keys && strcol(2) eq word(functions, f) && strcol(3) eq word(schemes, s) ? column(field) : NaN) \
           with lines linecolor rgb word(colours, f) dashtype s title (s == 1 ? word(functions, f) : ""), \
         for [s = 1:3] NaN with lines linecolor "gray40" dashtype s title word(schemes, s)
    unset key
  }
}
unset multiplot

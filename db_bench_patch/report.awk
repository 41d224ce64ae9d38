# Reads measure's results.csv, and prints Markdown.
#
# The turns differ on purpose, so a speed is a ratio of times that are summed over all
# of them. Stock's time is the mean of its two runs, but for the control, which is the
# second over the first. The last column has elh's slowest and fastest turn.
BEGIN { FS = ","; ELH = 3 }
NR == 1 { next }

{
  if (!($6 in listed)) { listed[$6]; benchmark[++benchmarks] = $6 }
  if ($1 >= contenders) contenders = $1 + 1
  if ($5 > turns) turns = $5
  label[$1] = $2; filters[$1] = $3 == "none" ? "no filter" : sprintf("%s, %.1f bits a key", $3, $4)
  time[$1, $6, $5] = 1 / ($7 > 0 ? $7 : 1)
  total[$1, $6] += time[$1, $6, $5]
}

function print_row(name,    c, t, stock, speed, least, most) {
  stock = (total[0, name] + total[1, name]) / 2
  printf "| %-16s | %10.0f |", name, turns / stock
  for (c = 1; c < contenders; c++) {
    speed = (c == 1 ? total[0, name] : stock) / total[c, name]
    logs[c] += log(speed)
    printf " %" width[c] ".2f |", speed
  }
  for (t = 1; t <= turns; t++) {
    speed = (time[0, name, t] + time[1, name, t]) / 2 / time[ELH, name, t]
    if (t == 1 || speed < least) least = speed
    if (t == 1 || speed > most) most = speed
  }
  printf " %12s |\n", sprintf("%.2f to %.2f", least, most)
}

END {
  head = sprintf("| %-16s | %10s |", "Benchmark", "Stock, /s"); rule = "|------------------|-----------:|"
  for (c = 1; c < contenders; c++) {
    width[c] = length(label[c]) > 5 ? length(label[c]) : 5
    cell = sprintf(" %" width[c] "s", label[c]); head = head cell " |"
    gsub(/./, "-", cell); rule = rule cell ":|"
  }
  print head "  elh's turns |\n" rule "-------------:|"
  for (b = 1; b <= benchmarks; b++) print_row(benchmark[b])
  printf "| %-16s | %10s |", "Geometric mean", ""
  for (c = 1; c < contenders; c++) printf " %" width[c] ".2f |", exp(logs[c] / benchmarks)
  printf " %12s |\n\n", ""
  printf "Speeds are by the clock, in %d turn%s, over the mean of two runs of stock. \"%s\" is\n", turns,
         turns == 1 ? "" : "s", label[1]
  print "one of those over the other, so it shows the noise. Tuned stock is Ribbon, with the skip list's"
  print "own Bloom filter. The files' filters:\n"
  for (c = 0; c < contenders; c++) if (c != 1) print "- " label[c] ": " filters[c]
}

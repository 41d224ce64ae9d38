# shellcheck shell=bash disable=SC2154
# OPTIONS files for measure, which sources this. Settings are kept as lines such as
# "CF write_buffer_size=65536", whose first word is DB, CF or Table.

# Prints "NAME<tab>SETTING" for each setting of a file. The database's have no name.
read_options() {
  sed $'1s/^\xef\xbb\xbf//; s/\r$//; s/\\(^\\|[^\\\\]\\)#.*/\\1/; s/^[ \t]*//; s/[ \t]*$//; s/[ \t]*=[ \t]*/=/' -- "$1" | awk '
    /^\[/ {
      kind = /^\[DBOptions/ ? "DB" : /^\[CFOptions/ ? "CF" : /^\[TableOptions\/BlockBasedTable/ ? "Table" : ""
      name = kind == "DB" ? "" : substr($0, index($0, "\"") + 1)
      sub(/" *\]$/, "", name)
      if (kind == "CF") print name "\t"
      next
    }
    kind && /=/ { print name "\t" kind " " $0 }'
}

# Reads settings, of which a later one replaces an earlier, and prints an OPTIONS file.
write_options() {
  awk '
    NF { key = substr($0, 1, index($0, "=")); if (!(key in line)) order[++count] = key; line[key] = $0 }
    function section(title, kind,    i) {
      print title
      for (i = 1; i <= count; i++) if (index(order[i], kind " ") == 1) print "  " substr(line[order[i]], length(kind) + 2)
    }
    END {
      print "[Version]\n  rocksdb_version=7.8.3\n  options_file_version=1.1"
      section("[DBOptions]", "DB")
      section("[CFOptions \"default\"]", "CF")
      section("[TableOptions/BlockBasedTable \"default\"]", "Table")
    }'
}

# What the last run of db_bench really had. A path would be of that run's database.
settings_written() {
  local files=("$work"/db/OPTIONS-*)
  read_options "${files[-1]}" | awk -F '\t' '$2 != "" && $2 !~ /_dir=/ && ($1 == "" || $1 == "default") { print $2 }'
}

opens_with() {
  printf '%s\n' "$@" | write_options >"$work/options"
  { try_bench --options_file="$work/options" --benchmarks=fillseq,flush --num=1; } 2>/dev/null
}

# Reads a user's settings. Sets $kept to those that db_bench obeys, and says which it
# doesn't. It refuses some and ignores others, so each is tried, and then looked for.
keep_usable() {
  local setting defaults key lacking=() unknown=()
  opens_with || die "db_bench can't open a database: $(tail -n 3 "$work/errors")"
  defaults=$'\n'$(settings_written)$'\n' kept=''
  while IFS= read -r setting; do
    key=${setting%%=*}
    [[ $defaults != *$'\n'"$setting"$'\n'* && $key != *' create_'* ]] || continue
    case $setting in
      *_dir= | *memtable_factory=*[Ss]kip[Ll]istFactory*) continue ;;
      *_dir=* | *_path=* | *_paths=*)
        echo "- ${key#* } is left out, so that nothing is written there."
        continue
        ;;
      'CF memtable_factory=elh')
        echo "- The file already names elh's memtable, so stock has the skip list."
        continue
        ;;
      'Table filter_policy='*elh* | 'Table filter_policy=bloomfilter' | 'Table filter_policy=rocksdb.BuiltinBloomFilter')
        echo "- Stock has bloomfilter:10, since the file gives no size for a stock filter."
        setting='Table filter_policy=bloomfilter:10'
        ;;
    esac
    if [[ $defaults != *$'\n'"$key="* ]]; then
      unknown+=("${key#* }")
    elif opens_with "$kept" "$setting" && [[ $defaults != *$'\n'"$(settings_written | grep -F "$key=")"$'\n'* ]]; then
      kept+=$setting$'\n'
    else
      lacking+=("${setting#* }")
    fi
  done
  ((${#lacking[@]} == 0)) || printf -- '- Left out, since this db_bench lacks or ignores it: %.100s\n' "${lacking[@]}"
  ((${#unknown[@]} == 0)) || echo "- Left out, since this RocksDB has no such options: ${unknown[*]}" | fmt -w 100
  echo "- An OPTIONS file doesn't give the block cache's size. It is db_bench's 8 MB, or --cache_size."
}

# each_family FILE ONLY COMMAND: runs COMMAND TITLE SETTINGS SUFFIX for each column family
# whose settings differ from the earlier ones', or for the one that is named.
each_family() {
  local all names name own count=0
  local -A first
  all=$(read_options "$1" | tr -d '\0-\10\13-\37\177')
  mapfile -t names < <(awk -F '\t' '$1 != "" && $2 == "" { print $1 }' <<<"$all")
  ((${#names[@]})) || die "$1: not an OPTIONS file in UTF-8: it has no [CFOptions] section"
  for name in "${names[@]}"; do
    [[ -z $2 || $2 == "$name" ]] || continue
    own=$(name=$name awk -F '\t' '$2 != "" && ($1 == "" || $1 == ENVIRON["name"]) { print $2 }' <<<"$all")
    if [[ -n ${first[.$own]:-} ]]; then
      printf '\nColumn family %s has the same settings as %s.\n' "$name" "${first[.$own]}"
      continue
    fi
    first[.$own]=$name
    printf '\nOf the settings of column family %s:\n\n' "$name"
    keep_usable <<<"$own" >"$work/notes"
    tr -d '\0-\10\13-\37\177' <"$work/notes"
    count=$((count + 1))
    "$3" "Column family $name" "$kept" "$( ((count == 1)) || echo "-$count")"
  done
  ((count)) || die "$1 has no column family $2, only: ${names[*]}"
}

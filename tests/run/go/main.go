// Command client writes one file through grocksdb, with a Bloom filter.
package main

import (
	"fmt"
	"log"
	"os"

	"github.com/linxGnu/grocksdb"
)

func main() {
	table := grocksdb.NewDefaultBlockBasedTableOptions()
	table.SetFilterPolicy(grocksdb.NewBloomFilter(10))
	options := grocksdb.NewDefaultOptions()
	options.SetBlockBasedTableFactory(table)
	options.SetCreateIfMissing(true)
	db, err := grocksdb.OpenDb(options, os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	defer db.Close()
	write := grocksdb.NewDefaultWriteOptions()
	for i := 0; i < 20000; i++ {
		if err := db.Put(write, []byte(fmt.Sprint(i)), []byte("value")); err != nil {
			log.Fatal(err)
		}
	}
	db.CompactRange(grocksdb.Range{})
	value, err := db.GetBytes(grocksdb.NewDefaultReadOptions(), []byte("777"))
	if err != nil || string(value) != "value" {
		log.Fatal("a key is lost: ", err)
	}
}

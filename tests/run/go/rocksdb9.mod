module client

go 1.19

require github.com/linxGnu/grocksdb v1.9.8

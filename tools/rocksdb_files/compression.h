/* Unpacks an SST's blocks, with the libraries that the build has found. */
#ifndef ELH_TOOLS_COMPRESSION_H
#define ELH_TOOLS_COMPRESSION_H

#include "elh/common.h"

/* `type` is RocksDB's number for the method. `*block` is for the caller to
 * free. ELH_UNSUPPORTED for a method that this build lacks. */
elh_status unpack_block(uint8_t type, elh_key packed, elh_key dictionary,
                        elh_key *block, elh_error *error);

#endif

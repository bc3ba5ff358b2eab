# Builds the way that programs for rpi-rgb-led-matrix do: make RGB_LIB_DISTRIBUTION=… PROGRAM
VPATH = $(dir $(firstword $(MAKEFILE_LIST)))
RGB_LIB_DISTRIBUTION ?= matrix
ARCHIVE = $(RGB_LIB_DISTRIBUTION)/lib/librgbmatrix.a
LINK = -I$(RGB_LIB_DISTRIBUTION)/include -L$(RGB_LIB_DISTRIBUTION)/lib -lrgbmatrix -lrt -lm -lpthread

%: %.cc $(ARCHIVE)
	$(CXX) -std=c++03 -O2 -Wall -Wextra -Werror $< $(LINK) -o $@

%: %.c $(ARCHIVE)
	$(CC) -O2 -Wall -Wextra -Werror $< $(LINK) -o $@

$(ARCHIVE): FORCE
	$(MAKE) -C $(RGB_LIB_DISTRIBUTION)/lib

clean:
	$(MAKE) -C $(RGB_LIB_DISTRIBUTION)/lib clean

.PHONY: FORCE clean

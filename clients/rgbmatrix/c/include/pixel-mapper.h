// Pixel mappers, which lead from the picture that a program draws to the matrix that shows it.
// SPDX-License-Identifier: MIT OR Apache-2.0
#ifndef LEDSCAN_PIXEL_MAPPER_H
#define LEDSCAN_PIXEL_MAPPER_H

#include <ctype.h>

#include <map>
#include <string>
#include <vector>

#include "rgbmatrix-native.h"

namespace rgb_matrix {

// In each method, `width` and `height` are the size of the matrix, which is the picture before this mapper.
class PixelMapper {
public:
    enum MappingType { VisibleToMatrix, MatrixToVisible };

    virtual ~PixelMapper() {}
    virtual const char *GetName() const = 0;
    // Takes the text after the colon in the mapper option, which may be null. It returns false to refuse.
    virtual bool SetParameters(int /* chain */, int /* parallel */, const char * /* parameter */) { return true; }
    virtual bool GetSizeMapping(int width, int height, int *visible_width, int *visible_height) const = 0;

    // Says which of the next two methods is asked.
    virtual MappingType GetMappingType() const { return VisibleToMatrix; }
    virtual void MapVisibleToMatrix(int width, int height, int x, int y, int *matrix_x, int *matrix_y) const = 0;
    // Returns false for a pixel of the matrix that stays dark.
    virtual bool MapMatrixToVisible(int /* width */, int /* height */, int /* x */, int /* y */, int * /* visible_x */,
                                    int * /* visible_y */) const {
        return false;
    }
};

namespace native {

// One of the library's own mappers.
class BuiltInMapper : public PixelMapper {
public:
    explicit BuiltInMapper(const char *name) : name_(name), mapper_(NULL) {}

    const char *GetName() const LEDSCAN_OVERRIDE { return name_; }
    bool SetParameters(int chain, int parallel, const char *parameter) LEDSCAN_OVERRIDE {
        rgbmatrix_delete_mapper(mapper_);
        mapper_ = rgbmatrix_new_mapper(name_, chain, parallel, parameter);
        return mapper_ != NULL;
    }
    bool GetSizeMapping(int width, int height, int *visible_width, int *visible_height) const LEDSCAN_OVERRIDE {
        return rgbmatrix_mapped_size(mapper_, width, height, visible_width, visible_height);
    }
    void MapVisibleToMatrix(int width, int height, int x, int y, int *matrix_x, int *matrix_y) const LEDSCAN_OVERRIDE {
        rgbmatrix_map_pixel(mapper_, width, height, x, y, matrix_x, matrix_y);
    }

private:
    const char *const name_;
    Mapper *mapper_;
};

inline std::string in_lower_case(std::string name) {
    for (size_t at = 0; at < name.size(); at++) {
        name[at] = static_cast<char>(tolower(static_cast<unsigned char>(name[at])));
    }
    return name;
}

// Mappers by their names in lower case. The tables are never freed, so they may be used while the program exits.
typedef std::map<std::string, PixelMapper *> Mappers;

inline Mappers *new_built_in_mappers() {
    const char *const names[] = {"Mirror", "Remap", "Rotate", "StackToRow", "U-mapper", "V-mapper"};
    Mappers *const mappers = new Mappers;
    for (size_t index = 0; index < sizeof names / sizeof *names; index++) {
        (*mappers)[in_lower_case(names[index])] = new BuiltInMapper(names[index]);
    }
    return mappers;
}

inline Mappers &all_mappers() {
    static Mappers *const mappers = new_built_in_mappers();
    return *mappers;
}

inline Mappers &registered_mappers() {
    static Mappers *const mappers = new Mappers;
    return *mappers;
}

// For each pixel of the matrix, the index of the visible pixel that it shows. That of a dark one is beyond the last.
inline std::vector<uint32_t> sources_of(const PixelMapper &mapper, int width, int height, int visible_width,
                                        int visible_height) {
    std::vector<uint32_t> sources(static_cast<size_t>(width * height), static_cast<uint32_t>(-1));
    const bool is_from_matrix = mapper.GetMappingType() == PixelMapper::MatrixToVisible;
    for (int row = 0; row < (is_from_matrix ? height : visible_height); row++) {
        for (int column = 0; column < (is_from_matrix ? width : visible_width); column++) {
            int x = -1, y = -1, matrix_x = -1, matrix_y = -1;
            if (is_from_matrix) {
                matrix_x = column, matrix_y = row;
                if (!mapper.MapMatrixToVisible(width, height, column, row, &x, &y)) continue;
            } else {
                x = column, y = row;
                mapper.MapVisibleToMatrix(width, height, column, row, &matrix_x, &matrix_y);
            }
            if (x < 0 || y < 0 || x >= visible_width || y >= visible_height) continue;
            if (matrix_x < 0 || matrix_y < 0 || matrix_x >= width || matrix_y >= height) continue;
            sources[static_cast<size_t>(matrix_y * width + matrix_x)] = static_cast<uint32_t>(y * visible_width + x);
        }
    }
    return sources;
}

}  // namespace native

// Makes the mapper's name usable in the mapper option of RGBMatrix::Options, in any case. The mapper must stay alive.
inline void RegisterPixelMapper(PixelMapper *mapper) {
    if (!mapper) return;
    const std::string name = native::in_lower_case(mapper->GetName());
    native::all_mappers()[name] = native::registered_mappers()[name] = mapper;
}

// The names of the built-in and the registered mappers, in alphabetical order.
inline std::vector<std::string> GetAvailablePixelMappers() {
    std::vector<std::string> names;
    const native::Mappers &all = native::all_mappers();
    for (native::Mappers::const_iterator entry = all.begin(); entry != all.end(); ++entry) {
        names.push_back(entry->second->GetName());
    }
    return names;
}

// Sets a mapper's parameters and lends it. It returns null if there is no such mapper, or if that refuses them.
inline const PixelMapper *FindPixelMapper(const char *name, int chain, int parallel, const char *parameter = NULL) {
    const native::Mappers::const_iterator found = native::all_mappers().find(native::in_lower_case(name ? name : ""));
    if (found != native::all_mappers().end()) {
        return found->second->SetParameters(chain, parallel, parameter) ? found->second : NULL;
    }
    fprintf(stderr, "rgbmatrix: no pixel mapper is named \"%s\".\n", name ? name : "");
    return NULL;
}

}  // namespace rgb_matrix
#endif

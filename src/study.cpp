#include <swallowtail/core/study/study.ipp>
#include <swallowtail/core/study/table.ipp>

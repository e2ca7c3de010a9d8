<PAMDataset>
  <PAMRasterBand band="1">
    <Description>class</Description>
    <CategoryNames>
      <Category></Category>
      <Category>Class 1</Category>
      <Category>Class 2</Category>
    </CategoryNames>
  </PAMRasterBand>
</PAMDataset>

<!-- One master and one region server that share a volume in place of HDFS. -->
<configuration>
  <property><name>hbase.cluster.distributed</name><value>true</value></property>
  <property><name>hbase.zookeeper.quorum</name><value>zookeeper</value></property>
  <property><name>zookeeper.session.timeout</name><value>20000</value></property>
  <property><name>hbase.rootdir</name><value>file:///data/root</value></property>
  <property><name>hbase.tmp.dir</name><value>/data/tmp</value></property>

  <!-- The default local file system buffers the write-ahead log, so a killed server would lose acknowledged writes. -->
  <property><name>fs.file.impl</name><value>org.apache.hadoop.fs.RawLocalFileSystem</value></property>
  <property><name>hbase.wal.provider</name><value>filesystem</value></property>

  <!-- Clients connect to the names that the servers give themselves. -->
  <property><name>hbase.master.hostname</name><value>hbase-master</value></property>
  <property><name>hbase.unsafe.regionserver.hostname</name><value>hbase-regionserver</value></property>
  <property><name>hbase.master.ipc.address</name><value>0.0.0.0</value></property>
  <property><name>hbase.regionserver.ipc.address</name><value>0.0.0.0</value></property>
  <property><name>hbase.master.info.port</name><value>-1</value></property>
  <property><name>hbase.regionserver.info.port</name><value>-1</value></property>
</configuration>
